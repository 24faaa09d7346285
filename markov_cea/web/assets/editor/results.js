// What the server makes of the draft: its findings, and its values. A value is shown only while it is up to date.

import { loadModel } from "../main.js";
import { ask, latestOnlyQueue } from "../server.js";
import { question } from "../state.js";
import { askEditor, draft } from "./draft.js";
import { keyOf } from "./paths.js";
import { show, view } from "./view.js";

// `check` takes a while, so it waits for the typing to rest.
const REST_MS = 500;

export const results = { errors: [], checked: [], isChecked: false, hasResults: true, version: 0, revision: undefined };
export const findings = () => (results.errors.length ? results.errors : results.checked);

const [models, errorLists, checks] = [latestOnlyQueue(), latestOnlyQueue(), latestOnlyQueue()];
let restTimer;

export function followDraft() {
  document.addEventListener("draftchange", () => models(loadModel));
  document.addEventListener("tablechange", () => errorLists(loadErrors));
}

async function loadErrors() {
  const answer = await askEditor("errors");
  if (!answer.findings) return;
  if (answer.version !== results.version) {
    results.isChecked = false;
    clearTimeout(restTimer);
    restTimer = setTimeout(checks, REST_MS, loadCheck);
  }
  if (answer.findings.length) results.checked = [];
  Object.assign(results, {
    errors: answer.findings,
    hasResults: answer.has_results,
    version: answer.version,
    revision: answer.revision,
  });
  draft.included = answer.included;
  show();
}

async function loadCheck() {
  const answer = await askEditor("check");
  if (answer.revision !== draft.revision) return;
  Object.assign(results, { checked: answer.findings ?? [], isChecked: Boolean(answer.findings) });
  show();
}

// Returns a function that gives the answer to a request if it has come, and otherwise asks for it.
function fetched(load) {
  const queue = latestOnlyQueue();
  let asked, answered, answer;
  return (request, isStillTrue = () => false) => {
    // After an edit, the table comes first.
    if (results.errors.length || results.revision !== draft.revision) return undefined;
    const key = keyOf([request, question(), draft.revision, results.version]);
    if (key !== asked) {
      const { revision } = draft;
      asked = key;
      queue(async () => {
        const given = await load(request);
        if ((given.revision ?? revision) === revision) [answered, answer] = [key, { ...given, request, revision }];
        show();
      });
    }
    return answered === key || (answer?.revision === draft.revision && isStillTrue(answer.request))
      ? answer
      : undefined;
  };
}

const values = () => fetched((request) => askEditor("values", { ...request, view: question() }));
const [nodeAnswers, placeAnswers] = [values(), values()];
const shapeAnswers = fetched(() => askEditor("shapes", { view: question() }));
const graphAnswers = fetched(async (chain) => ask("plot", { tab: "diagram", chain }));

const moment = () => ({ root: view.root, subgroup: view.subgroup, cycle: view.cycle, state_cycle: view.stateCycle });
const isSame = (request, other, ...keys) => keys.every((key) => keyOf(request[key]) === keyOf(other[key]));

export function nodeValues(routes) {
  const request = { ...moment(), routes };
  const answer = nodeAnswers(request, (other) => isSame(request, other, ...Object.keys(moment())));
  return new Map(answer?.nodes?.map((each, position) => [keyOf(answer.request.routes[position]), each]));
}

// A drawing notes which expressions it shows, and then asks for them all at once.
let wanted = new Map();
let known = {};

export function expressionValue(path) {
  wanted.set(keyOf(path), path);
  return known.values?.get(keyOf(path)) ?? "";
}

export const matrix = () => known.matrix;

// Draws twice, since only the first drawing says which values are wanted.
export function withValues(describe) {
  [wanted, known] = [new Map(), {}];
  const bare = describe();
  const request = { ...moment(), selected: view.page === "tree" ? view.route : [-1], paths: [...wanted.values()] };
  const answer = placeAnswers(request, (other) => isSame(request, other, "selected", ...Object.keys(moment())));
  if (!answer?.expressions) return bare;
  known = {
    matrix: answer.matrix,
    values: new Map(answer.request.paths.map((path, at) => [keyOf(path), answer.expressions[at]])),
  };
  return describe();
}

export const distributionShapes = () => shapeAnswers(null)?.shapes ?? {};

let graph = {};

// Returns the address of the chain's state graph. The last one stays while a new one is drawn.
export function graphAddress(chain) {
  const svg = graphAnswers(chain)?.svg;
  if (svg && (svg !== graph.svg || chain !== graph.chain)) {
    URL.revokeObjectURL(graph.address);
    graph = { chain, svg, address: URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" })) };
  }
  return graph.chain === chain ? graph.address : undefined;
}
