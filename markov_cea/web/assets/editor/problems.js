// The list of all errors and warnings. Each leads to its place.

import { select } from "./commands.js";
import { everyItem, rootItem } from "./items.js";
import { button, h } from "./markup.js";
import { pageOf } from "./pages.js";
import { keyOf, startsWith } from "./paths.js";
import { findings, results } from "./results.js";
import { focusField, show, view } from "./view.js";

// Finds the deepest node that holds the path: in the main tree if it can be reached there, or else in its own.
function nodeAt(path) {
  const own = path.slice(0, path[0] === "valuations" ? 3 : 2);
  const hasTree =
    path[0] === "subtrees" || path[2] === "states" || (path[0] === "valuations" && ["of", "less"].includes(path[2]));
  for (const root of path[0] === "tree" ? [["tree"]] : hasTree ? [["tree"], own] : []) {
    const item = [...everyItem(rootItem(root))].findLast((each) => startsWith(path, each.path));
    if (item) return { root, route: item.route };
  }
}

function goTo(path) {
  const node = nodeAt(path);
  if (node) {
    view.root = node.root;
    select(node.route, { page: "tree" });
  } else {
    for (let depth = 1; depth <= path.length; depth++) view.opened.set(keyOf(path.slice(0, depth)), true);
    show({ page: pageOf(path), parameter: path[1] });
  }
  if (!focusField(path) && !node) focusField(path.slice(0, 2));
}

export function problems() {
  const rows = findings().map(({ level, message, place, path }) =>
    h(
      "li",
      { class: level },
      path ? button(place, () => goTo(path), { class: "quiet" }) : h("span", {}, place),
      ` ${message}`,
    ),
  );
  return h(
    "ul",
    { id: "problems", "aria-label": "Errors and warnings", tabindex: 0 },
    rows.length ? rows : h("li", {}, results.isChecked ? "No errors or warnings." : "Not checked yet."),
  );
}
