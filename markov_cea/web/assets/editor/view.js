// What the editor is showing, and the way to show it anew.

import { all } from "../dom.js";
import { keyOf } from "./paths.js";

export const view = {
  page: "tree",
  root: ["tree"], // The path of the node or chain at which the drawn tree starts.
  route: [], // The way from there to the selected node: each branch's position, and each state's name.
  parameter: undefined,
  entry: undefined, // On other pages, the path of the entry whose JSON is shown.
  offering: "", // The path of the object whose other keys are on offer.
  isRenaming: false,
  isChainWide: false,
  zoom: 1,
  search: "",
  subgroup: 0,
  cycle: 0,
  stateCycle: 0,
  notice: "",
  help: "",
  opened: new Map(), // What the user has opened or closed.
  rowsShown: new Map(), // For each long grid.
  revealed: new Set(), // Fields that are shown though their keys are not in the file.
};

let draw = () => {};
let isDrawing, isStale;

export function drawWith(drawAll) {
  draw = drawAll;
}

export function show(changes = {}) {
  Object.assign(view, changes);
  isStale = true;
  // Removing a field blurs it, and that may ask for another drawing.
  if (isDrawing) return;
  isDrawing = true;
  try {
    while (isStale) {
      isStale = false;
      draw();
    }
  } finally {
    isDrawing = false;
  }
}

export function showTree(root, route = []) {
  show({ page: "tree", root, route });
  focusSelected();
}

export function focusSelected() {
  const selected = document.querySelector("[role=treeitem][aria-selected=true]");
  (selected?.querySelector("input") ?? selected)?.focus();
  selected?.querySelector("input")?.select();
  selected?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

// Focuses the field at this path, or the first one within it.
export function focusField(path) {
  const [whole, start] = [keyOf(path), `${keyOf(path).slice(0, -1)},`];
  const found = all("#editor [data-path]").find(
    ({ dataset }) => dataset.path === whole || dataset.path.startsWith(start),
  );
  found?.focus();
  found?.select?.();
  return Boolean(found);
}
