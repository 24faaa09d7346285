// The page's copy of the draft. The server holds the real one, with its text and its history.

import { ask } from "../server.js";
import { apply, find, isObject, keysOf, startsWith } from "./paths.js";
import { show, view } from "./view.js";

const token = new URLSearchParams(location.search).get("token") ?? "";
export const askEditor = (topic, body = {}) => ask(`editor/${topic}`, body, { "X-Token": encodeURIComponent(token) });

export const draft = { data: undefined, revision: null, is_saved: true, included: [], trouble: "" };

let queue = Promise.resolve();
let waiting = 0;
// What the server has answered since its copy last replaced this one. Only some answers carry the data.
let answered = {};
// After a refused edit, this copy has paths that mean nothing to the server. No edit is sent until it is replaced.
let isOutOfStep = false;
let aroundReplacing;

// Requests go one at a time, and the server's copy replaces this one whenever none is waiting.
export function send(topic, body = {}) {
  // A notice stays until the user's next action, and so outlasts any that was already on its way.
  if (topic !== "draft") view.notice = "";
  waiting++;
  queue = queue
    .then(async () => {
      const needsData = isOutOfStep && ["edit", "draft"].includes(topic);
      const { errors, notice, ...answer } = await (needsData ? askEditor("draft") : askEditor(topic, body));
      const before = JSON.stringify({ ...draft, data: 0 });
      waiting--;
      Object.assign(answered, answer);
      if (needsData && topic === "edit") sayAnEditWasDropped();
      if (errors && topic === "edit") isOutOfStep = true;
      if (topic === "save") draft.saveFailure = errors?.join(" ");
      if (topic === "draft") draft.trouble = "revision" in answer ? (errors?.join(" ") ?? "") : unreachable(errors);
      else if (errors || notice) view.notice = errors?.join(" ") ?? notice;
      const hasNewData = !waiting && takeServersCopy();
      if (topic !== "draft" || hasNewData || before !== JSON.stringify({ ...draft, data: 0 })) show();
    })
    .catch(reportError);
  return queue;
}

// When the data changes other than by the page's own edits, `around` is given a function that makes that change.
export function replaceWith(around) {
  aroundReplacing = around;
}

// Returns whether the data came with it.
function takeServersCopy() {
  const hasData = "data" in answered;
  const replace = () => Object.assign(draft, answered);
  if (hasData && (isOutOfStep || answered.revision !== draft.revision)) aroundReplacing(replace);
  else replace();
  answered = {};
  if (!hasData) return false;
  isOutOfStep = false;
  document.dispatchEvent(new Event("draftchange"));
  return true;
}

function sayAnEditWasDropped() {
  const words = "the edits that followed were not made either";
  if (!view.notice.endsWith(words)) view.notice = [view.notice, words].filter(Boolean).join("; ");
}

const unreachable = ([error]) =>
  error.includes("address") ? error : "The editor has stopped, so nothing more can be edited or saved from this page.";

// Makes these edits as one step of the history.
export function edit(...given) {
  const edits = given.flat(Infinity).filter(Boolean);
  const other = edits
    .flatMap(({ path, to }) => [path, to ?? path])
    .map(includedPart)
    .find(Boolean);
  if (other) show({ notice: `That comes from ${other.file}, and is edited there.` });
  if (isOutOfStep && edits.length) sayAnEditWasDropped();
  if (other || isOutOfStep || !edits.length) return false;
  for (const each of edits) apply(draft.data, structuredClone(each));
  send("edit", { revision: draft.revision++, edits });
  draft.is_saved = false;
  show();
  return true;
}

export const set = (path, value) => ({ action: "set", path, value });
export const remove = (path) => at(path) !== undefined && { action: "remove", path };
export const rename = (path, name) => name !== path.at(-1) && { action: "rename", path, name };

export function includedPart(path) {
  return draft.included.find((part) => startsWith(path, part.path) && find(draft.data, part.path) === undefined);
}

// A parameter may be written as just its value.
const isShort = (path) => path[0] === "parameters" && path.length > 2 && !isObject(at(path.slice(0, 2)) ?? {});

export function at(path) {
  if (isShort(path)) return path[2] === "value" ? at(path.slice(0, 2)) : undefined;
  const part = includedPart(path);
  return part ? find(part.value, path.slice(part.path.length)) : find(draft.data, path);
}

// Returns the edits that give a key this value, or that remove it if the value is undefined.
export function put(path, value) {
  if (isShort(path) && path[2] === "value") return set(path.slice(0, 2), value ?? "");
  if (value === undefined) return remove(path);
  return [isShort(path) && { action: "wrap", path: path.slice(0, 2), name: "value" }, set(path, value)];
}

// Lists the names under a top-level key, with those from included files.
export function namesIn(section) {
  const taken = draft.included
    .filter(({ path }) => path.length === 2 && path[0] === section)
    .map(({ path }) => path[1]);
  return [...new Set([...keysOf(find(draft.data, [section])), ...taken])];
}
