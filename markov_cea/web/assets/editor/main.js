// Puts the editor together, above the explorer's results.

import { $, element } from "../dom.js";
import { askEditor, at, draft, replaceWith, send } from "./draft.js";
import { alerts, fileTools, redo, save, undo } from "./file.js";
import { inspector } from "./inspector.js";
import { selectedItem } from "./items.js";
import { chordOf } from "./keyboard.js";
import { button, h, isBeingTyped, render } from "./markup.js";
import { PAGES, formPage, pageOf } from "./pages.js";
import { parameterGrid, parameterInspector } from "./parameters.js";
import { isObject, keyOf } from "./paths.js";
import { unpinAll, worstOf } from "./pins.js";
import { keepPlace } from "./place.js";
import { problems } from "./problems.js";
import { findings, followDraft, results, withValues } from "./results.js";
import { format } from "./schema.js";
import { openChain, treeParts } from "./tree-page.js";
import { drawWith, focusSelected, show, showTree, view } from "./view.js";

const POLL_MS = 600;
const MOST_JSON = 20000;

function navigation() {
  const pages = Object.entries(PAGES).map(([page, title]) => {
    const worst = worstOf(findings().filter(({ path }) => path && pageOf(path) === page));
    const isCurrent = view.page === page && (page !== "tree" || view.root[0] === "tree");
    const open = () =>
      page === "tree"
        ? showTree(["tree"], view.root[0] === "tree" ? view.route : [])
        : show({ page, entry: undefined });
    return button(title, open, { "aria-current": isCurrent && "page", class: worst });
  });
  return h("nav", { "aria-label": "Parts of the model" }, pages, h("span", { class: "space" }), fileTools());
}

function jsonPane(path) {
  const isOpen = view.opened.get("json") ?? false;
  const text = isOpen ? (JSON.stringify(at(path), null, 2) ?? "") : "";
  const toggle = () => {
    view.opened.set("json", !isOpen);
    show();
  };
  return h(
    "div",
    { id: "json" },
    button("JSON", toggle, { class: "quiet", "aria-expanded": String(isOpen) }),
    isOpen &&
      h(
        "pre",
        { tabindex: 0, role: "region", "aria-label": "JSON of the selection" },
        text.length > MOST_JSON ? `${text.slice(0, MOST_JSON)}\n…` : text,
      ),
  );
}

function workspace() {
  if (view.page === "tree" && view.root[0] !== "tree" && at(view.root) === undefined)
    Object.assign(view, { root: ["tree"], route: [] });
  const item = view.page === "tree" && selectedItem();
  const { tools, canvas } = item ? treeParts(item) : {};
  const path = item
    ? item.path
    : view.page === "parameters"
      ? ["parameters", view.parameter]
      : (view.entry ?? (view.page === "settings" ? [] : [view.page]));
  const parts = withValues(() => {
    unpinAll();
    const centre = item
      ? [canvas, openChain(item)]
      : view.page === "parameters"
        ? parameterGrid()
        : formPage(view.page);
    const fields = item ? inspector(item) : view.page === "parameters" && parameterInspector();
    return [
      centre,
      h(
        "div",
        { id: "side", key: "side" },
        fields && h("section", { id: "inspector", "aria-label": "Inspector" }, fields),
        jsonPane(path),
      ),
    ];
  });
  return [tools, h("div", { id: "workspace", key: "workspace" }, parts)];
}

function draw() {
  document.body.classList.toggle("old", results.errors.length > 0);
  document.body.classList.toggle("no-results", !results.hasResults);
  const isReady = format.schema && draft.data !== undefined;
  const unreadable = h(
    "p",
    { class: "alert" },
    "This file cannot be drawn. Mend it in a text editor, and it will appear here.",
  );
  render(
    $("#editor"),
    [
      isReady && navigation(),
      isReady && (isObject(draft.data) ? workspace() : unreadable),
      alerts(),
      isReady && h("footer", {}, problems(), h("p", { id: "help" }, view.help)),
    ]
      .flat()
      .filter(Boolean),
  );
}

function onKey(event) {
  const { target } = event;
  if ($("dialog[open]")) return;
  const isTyping = isBeingTyped(target) || target.matches("#find, .layout input");
  const actions = {
    "Ctrl+s": save,
    Escape: target.closest("#editor") && focusSelected,
    ...(!isTyping && { "Ctrl+z": undo, "Ctrl+y": redo, "Ctrl+Shift+z": redo }),
  };
  const action = actions[chordOf(event)];
  if (!action) return;
  event.preventDefault();
  action();
}

// Shows the help of the focused field, and on a form the JSON of its entry.
function onFocus({ target }) {
  const path = JSON.parse(target.dataset.path ?? "[]");
  const help = target.dataset.help ?? target.getAttribute("aria-description") ?? "";
  const parameter = target.closest("[data-parameter]")?.dataset.parameter ?? view.parameter;
  const entry = path.length ? path.slice(0, view.page === "settings" ? 1 : 2) : view.entry;
  if (keyOf([help, parameter, entry]) !== keyOf([view.help, view.parameter, view.entry]))
    show({ help, parameter, entry });
}

async function poll() {
  await send("draft", { revision: draft.revision });
  setTimeout(poll, POLL_MS);
}

$("#mistakes strong").textContent =
  "The model has errors, so these results are old: they are those of its last good version.";
$("#controls .heading").after(
  element("p", { className: "note" }, "These choices and inputs only ask what if. They are not saved in the model."),
);
drawWith(draw);
replaceWith(keepPlace);
followDraft();
addEventListener("keydown", onKey);
$("#editor").addEventListener("focusin", onFocus);
addEventListener("beforeunload", (event) => {
  if (!draft.is_saved || isBeingTyped(document.activeElement)) event.preventDefault();
});
Object.assign(format, await askEditor("format"));
await poll();
focusSelected();
