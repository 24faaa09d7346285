// Saving, undoing, and what to do when another program changes the file.

import { download } from "../dom.js";
import { state } from "../state.js";
import { askUser } from "./controls.js";
import { askEditor, draft, send } from "./draft.js";
import { button, h } from "./markup.js";
import { show, view } from "./view.js";

export const undo = () => step("undo");
export const redo = () => step("redo");

// Until the server answers, the page may not claim that all is saved, nor close without a warning.
function step(topic) {
  send(topic);
  draft.is_saved = false;
  show();
}

export async function save() {
  // What is being typed counts too.
  const focused = document.activeElement;
  focused.blur();
  focused.focus({ preventScroll: true });
  const text = `${draft.file} comes with markov-cea, and is never changed. Save a copy as ${draft.copy}, with its data files beside it?`;
  if (!draft.copy || (await askUser(text, "Save a copy"))) send("save");
}

const OPTIONS = ["scenario", "wtp", "cost", "effect", "horizon", "discount", "discounting"];
const isWhatIf = () => [...state.keys()].some((key) => key.startsWith("set.") || OPTIONS.includes(key));

export function fileTools() {
  return [
    isWhatIf() &&
      h(
        "span",
        { key: "what if", id: "what-if", title: "Reset all, beside the results, returns to the model." },
        "Values show a what-if",
      ),
    h(
      "span",
      { id: "file", role: "status", class: !draft.is_saved && "unsaved" },
      `${draft.file}: ${draft.is_saved ? (draft.copy ? "bundled" : "saved") : "unsaved edits"}`,
    ),
    button("Undo", undo, { disabled: !draft.can_undo, title: "Ctrl+Z" }),
    button("Redo", redo, { disabled: !draft.can_redo, title: "Ctrl+Y" }),
    button(draft.copy ? "Save a copy" : "Save", save, {
      class: "primary",
      title: "Ctrl+S",
      onmousedown: (event) => event.preventDefault(),
    }),
  ];
}

export function alerts() {
  const keepMine = async () => download(`my-${draft.file}`, (await askEditor("text")).text);
  const hasSaveFailed = view.notice && view.notice === draft.saveFailure && !draft.has_conflict;
  return h(
    "div",
    { id: "alerts", key: "alerts" },
    draft.trouble && h("div", { key: "trouble", class: "alert", role: "alert" }, draft.trouble),
    draft.has_conflict &&
      h(
        "div",
        { key: "conflict", class: "alert", role: "alert" },
        `Another program has changed ${draft.file}, and you have unsaved edits. Nothing is saved until you choose. If you load the file, Undo brings your version back. `,
        button("Load the file", () => send("take-file")),
        " ",
        button("Download my version", keepMine),
      ),
    view.notice &&
      h(
        "div",
        { key: "notice", class: "alert mild", role: "alert" },
        view.notice[0].toUpperCase() + view.notice.slice(1),
        " ",
        hasSaveFailed && button("Download my version", keepMine),
        button("Dismiss", () => show({ notice: "" })),
      ),
  );
}
