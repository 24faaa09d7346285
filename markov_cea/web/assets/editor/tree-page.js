// The page of the tree: its tools, its search, the drawing, and the open chain beside it.

import { chainPanel } from "./chain.js";
import * as commands from "./commands.js";
import { asText, chooser } from "./controls.js";
import { namesIn } from "./draft.js";
import { BRANCHING, ancestry, chainOf, everyItem, isOpen, labelOf, setOpen } from "./items.js";
import { button, h } from "./markup.js";
import { keyOf } from "./paths.js";
import { zoomBy, zoomToFit } from "./pointer.js";
import { tree } from "./tree.js";
import { focusSelected, show, view } from "./view.js";

function matchingItems() {
  const wanted = view.search.trim().toLowerCase();
  const texts = (value) =>
    typeof value === "object" && value
      ? Object.entries(value).flatMap(([key, each]) => [key, ...texts(each)])
      : [asText(value)];
  const written = (item) =>
    Object.entries(item.node).flatMap(([key, value]) =>
      BRANCHING.includes(key) || key === "states" ? [] : texts(value),
    );
  return wanted
    ? [...everyItem()].filter((item) =>
        [labelOf(item), ...written(item)].some((text) => text.toLowerCase().includes(wanted)),
      )
    : [];
}

// A chain's values depend on the branch that enters it, so a match in the selected chain is shown on the same branch.
function routeFrom(selected, match) {
  const entryOf = (item) => ancestry(item).find((each) => chainOf(each) === match.chain);
  const entry = match.chain !== undefined && entryOf(selected);
  return entry ? [...entry.route, ...match.route.slice(entryOf(match).route.length)] : match.route;
}

function search(selected, matches) {
  const position = matches.findIndex((item) => keyOf(item.path) === keyOf(selected.path));
  const onkeydown = (event) => {
    if (event.key !== "Enter" || !matches.length) return;
    const match = matches.at((event.shiftKey ? Math.max(position, 0) - 1 : position + 1) % matches.length);
    commands.select(routeFrom(selected, match));
    event.target.focus();
  };
  const oninput = ({ target }) => show({ search: target.value });
  const help = "Finds names and formulas. Enter goes to the next.";
  return [
    h("input", {
      id: "find",
      type: "search",
      placeholder: "Search",
      "aria-label": "Search the tree",
      "aria-description": help,
      oninput,
      onkeydown,
    }),
    h(
      "small",
      { role: "status" },
      view.search.trim() && (position < 0 ? `${matches.length} found` : `${position + 1} of ${matches.length}`),
    ),
  ];
}

function tools(item, matches) {
  const tool = (text, action, keys, isPossible = true, label) =>
    button(text, () => action(item), {
      disabled: !isPossible,
      title: [label, keys].filter(Boolean).join(": "),
      "aria-label": label,
    });
  const [isMovable, subgroups] = [commands.canAddSibling(item), namesIn("subgroups")];
  const openAll = (isOpened) => {
    for (const each of everyItem()) setOpen(each.route, isOpened || !each.parent);
    show({ route: isOpened ? view.route : view.route.slice(0, 1) });
    focusSelected();
  };
  return h(
    "div",
    { role: "group", class: "tools", "aria-label": "Tools" },
    tool(
      item.kind === "markov" ? "Add state" : "Add branch",
      commands.addBranch,
      "Insert or +",
      commands.canAddBranch(item),
    ),
    tool("Add beside", commands.addSibling, "Shift+Enter", isMovable),
    tool("Rename", () => commands.select(item.route, { isRenaming: true }), "F2"),
    tool("Delete", commands.deleteItem, "Delete", isMovable),
    tool("↑", () => commands.reorder(item, -1), "Alt+↑", isMovable, "Move up"),
    tool("↓", () => commands.reorder(item, 1), "Alt+↓", isMovable, "Move down"),
    tool("Copy", commands.copy, "Ctrl+C", item.type !== "chain"),
    tool("Paste", commands.paste, "Ctrl+V", commands.hasCopy()),
    tool("Make subtree", commands.makeSubtree, "", commands.canMakeSubtree(item)),
    h("span", { class: "space" }),
    subgroups.length > 0 &&
      chooser(
        view.subgroup,
        subgroups.map((name, at) => [at, `Values for ${name}`]),
        (subgroup) => show({ subgroup }),
        { "aria-label": "Subgroup" },
      ),
    search(item, matches),
    tool("⊞", () => openAll(true), "", true, "Open all"),
    tool("⊟", () => openAll(false), "", true, "Close all"),
    tool("−", () => zoomBy(0.8), "Ctrl+−", true, "Zoom out"),
    tool("+", () => zoomBy(1.25), "Ctrl++", true, "Zoom in"),
    tool("Fit", zoomToFit, ""),
  );
}

export function treeParts(item) {
  const matches = matchingItems();
  return { tools: tools(item, matches), canvas: tree(item, new Set(matches.map((each) => keyOf(each.path)))) };
}

export function openChain(item) {
  const chain = item.chain ?? (isOpen(item) ? chainOf(item) : undefined);
  return namesIn("chains").includes(chain) && chainPanel(chain);
}
