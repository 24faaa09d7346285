// Draws the tree: each branch is a line with its name above, its probability below, and its node's symbol at the end.

import { renameItem, select } from "./commands.js";
import { asText, textBox } from "./controls.js";
import { draft, includedPart } from "./draft.js";
import {
  BRANCHING,
  chainOf,
  childrenOf,
  endOf,
  isContinuous,
  isOpen,
  labelOf,
  nameOf,
  rewardsOf,
  rootItem,
} from "./items.js";
import { KEYS_HELP, onTreeKey, toggle } from "./keyboard.js";
import { classes, h } from "./markup.js";
import { keyOf } from "./paths.js";
import { findingsUnder, worstOf } from "./pins.js";
import { onPointerDown, onWheel } from "./pointer.js";
import { findings, nodeValues } from "./results.js";
import { focusSelected, show, view } from "./view.js";

// In pixels. The style sheet gives an item the same width and height.
const [WIDTH, GAP, ROW, LINE, MARGIN, END] = [176, 20, 58, 22, 14, 230];

const MOST_ROWS_BELOW = 3;

// Lists the items that are drawn, each with its place. A parent is level with the middle of its branches, unless that
// would be out of sight of the first.
function laidOut() {
  const shown = [];
  let rows = 0;
  const place = (item, position, count) => {
    const children = childrenOf(item);
    shown.push(
      Object.assign(item, {
        position,
        count,
        hasChildren: children.length > 0,
        x: MARGIN + item.route.length * (WIDTH + GAP),
      }),
    );
    item.isOpen = item.hasChildren && isOpen(item);
    if (item.isOpen)
      children.forEach((child, at) => {
        place(child, at, children.length);
      });
    const [first, last] = [children[0]?.y, children.at(-1)?.y];
    item.y = item.isOpen ? Math.min((first + last) / 2, first + MOST_ROWS_BELOW * ROW) : MARGIN + ROW * rows++;
  };
  place(rootItem(), 0, 1);
  return {
    shown,
    height: 2 * MARGIN + ROW * rows,
    width: shown.reduce((most, { x }) => Math.max(most, x), 0) + WIDTH + END,
  };
}

export function tree(selected, matches) {
  const { shown, width, height } = laidOut();
  const values = nodeValues(shown.map((item) => item.route));
  const byRoute = new Map(shown.map((item) => [keyOf(item.route), item]));
  const itemOf = (element) => byRoute.get(element.closest("[role=treeitem]")?.dataset.route);
  const lines = (isShared) =>
    shown
      .filter(({ parent }) => parent && (parent.kind === "use") === isShared)
      .map(({ x, y, parent }) => `M${x - GAP} ${parent.y + LINE}L${x} ${y + LINE}`)
      .join("");
  const onclick = ({ target }) => {
    const item = itemOf(target);
    if (!item || target.closest("input")) return;
    if (target.closest(".symbol") && item.hasChildren) toggle(item);
    else select(item.route);
  };
  const ondblclick = ({ target }) => {
    const item = itemOf(target);
    if (item && !target.closest(".symbol, input")) select(item.route, { isRenaming: true });
  };
  const selectedKey = keyOf(selected.route);
  const properties = {
    role: "tree",
    "aria-label": "Model",
    onclick,
    ondblclick,
    onkeydown: (event) => onTreeKey(event, selected, shown),
  };
  return h(
    "div",
    { id: "canvas", tabindex: -1, onwheel: onWheel, onpointerdown: (event) => onPointerDown(event, itemOf) },
    h(
      "div",
      { class: "paper", style: `width: ${width * view.zoom}px; height: ${height * view.zoom}px` },
      h(
        "div",
        { ...properties, style: `width: ${width}px; height: ${height}px; transform: scale(${view.zoom})` },
        h(
          "svg",
          { width, height, "aria-hidden": "true" },
          h("path", { d: lines(false) }),
          h("path", { class: "shared", d: lines(true) }),
        ),
        branches(byRoute, selectedKey, values, matches),
      ),
    ),
  );
}

let last = { sources: [], described: new Map() };

// In a large tree most branches look as they did, and their descriptions are used again.
function branches(byRoute, selectedKey, values, matches) {
  const sources = [draft.data, draft.revision, draft.included, findings(), keyOf(view.root)];
  const known = sources.every((each, position) => each === last.sources[position]) ? last.described : new Map();
  const described = new Map(
    [...byRoute].map(([key, item]) => {
      const [isSelected, value, isMatch] = [key === selectedKey, values.get(key), matches.has(keyOf(item.path))];
      const looks = [item.y, item.isOpen, isSelected, isSelected && view.isRenaming, value, isMatch];
      const isSame = known.get(key)?.looks.every((each, position) => each === looks[position]);
      return [key, isSame ? known.get(key) : { looks, element: branch(item, key, isSelected, value ?? {}, isMatch) }];
    }),
  );
  last = { sources, described };
  return [...described.values()].map(({ element }) => element);
}

// The findings at the item itself; and, if it is closed, those that it hides.
function findingsOf(item) {
  const depth = item.path.length;
  const isBelow = ({ path }) =>
    (BRANCHING.includes(path[depth]) || path[depth] === "states") && path.length > depth + 1;
  const own = findingsUnder(item.path).filter((each) => !item.isOpen || !isBelow(each));
  if (item.kind === "use" && !item.isOpen) return [...own, ...findingsUnder(["subtrees", item.node.use])];
  const inChain = item.type === "node" && item.kind === "markov" ? findingsUnder(["chains", chainOf(item)]) : [];
  return [...own, ...inChain.filter(({ path }) => !item.isOpen || path.length < 4 || path[2] !== "states")];
}

function branch(item, key, isSelected, { p, reach, totals, is_preferred, is_unreached }, isMatch) {
  const { node, route, kind } = item;
  const [found, label, part] = [findingsOf(item), labelOf(item), includedPart(item.path)];
  const written = node.rate !== undefined ? `rate ${asText(node.rate)}` : asText(node.p);
  const below = item.type === "state" ? rewardsOf(item) : written;
  const path = !isContinuous(item.chain) && reach && reach !== "1" && reach !== p && `path ${reach}`;
  const result = is_unreached ? "not reached on this branch" : totals;
  const end = !item.isOpen && endOf(item);
  const properties = {
    key,
    role: "treeitem",
    "data-route": key,
    tabindex: isSelected ? 0 : -1,
    style: `left: ${item.x}px; top: ${item.y}px`,
    class: classes({
      [item.type]: true,
      preferred: is_preferred,
      rejected: is_preferred === false,
      match: isMatch,
      included: part,
    }),
    "aria-label": label,
    "aria-level": route.length + 1,
    "aria-posinset": item.position + 1,
    "aria-setsize": item.count,
    "aria-selected": String(isSelected),
    "aria-expanded": item.hasChildren && String(item.isOpen),
    "aria-invalid": worstOf(found) === "error" && "true",
    "data-help": KEYS_HELP,
    "aria-description": [kind === "none" ? "" : kind, below, end, result, ...found.map((each) => each.message)]
      .filter(Boolean)
      .join("; "),
    title: [label, below, part && `From ${part.file}`, ...found.map((each) => each.message)].filter(Boolean).join("\n"),
  };
  return h(
    "div",
    properties,
    isSelected && view.isRenaming
      ? nameBox(item)
      : h("div", { class: classes({ above: true, unnamed: !nameOf(item) }), key: "name" }, label),
    below &&
      h(
        "div",
        { class: "below", key: "below" },
        h("span", {}, below),
        p &&
          p !== written &&
          h("span", { class: "number" }, node.rate === undefined || isContinuous(item.chain) ? p : `p ${p}`),
      ),
    h("div", { class: "values" }, h("span", {}, result), path && h("span", { class: "number" }, path)),
    h("i", { class: `symbol ${kind}${item.hasChildren && !item.isOpen ? " closed" : ""}` }),
    found.length > 0 && h("b", { class: `badge ${worstOf(found)}` }, "!"),
    end && h("span", { class: "end" }, end),
  );
}

function nameBox(item) {
  const onkey = (event) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.stopPropagation();
    show({ isRenaming: false });
    focusSelected();
  };
  const commit = (name) => {
    view.isRenaming = false;
    renameItem(item, name);
  };
  const box = textBox(nameOf(item), commit, { "aria-label": "Name", placeholder: "Name (optional)", onkey });
  const { onblur } = box.properties;
  box.properties.onblur = (event) => {
    onblur(event);
    if (document.hasFocus()) show({ isRenaming: false });
  };
  return box;
}
