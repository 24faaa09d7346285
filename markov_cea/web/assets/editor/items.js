// The tree as it is drawn. A Markov node's branches are its chain's states, and a subtree hangs below each use of it.

import { asText } from "./controls.js";
import { at } from "./draft.js";
import { isObject, keyOf, keysOf, startsWith } from "./paths.js";
import { view } from "./view.js";

export const BRANCHING = ["decision", "chance", "rates"];
export const KINDS = [...BRANCHING, "markov", "use", "to", "stay", "matrix"];

// `type` is "node", "state" or "chain". `chain` names the chain that the item is in.
function item(path, type, parent, step) {
  const node = isObject(at(path)) ? at(path) : {};
  const chain = type === "state" ? path[1] : parent?.chain;
  const written = type === "chain" ? "markov" : KINDS.find((kind) => node[kind] !== undefined && node[kind] !== null);
  const kind = written ?? (chain !== undefined && type === "node" ? "to" : "none");
  return { path, type, parent, node, chain, kind, route: parent ? [...parent.route, step] : [] };
}

export const rootItem = (root = view.root) => item(root, root[0] === "chains" ? "chain" : "node");
export const chainOf = (each) =>
  each.type === "chain" ? each.path[1] : each.kind === "markov" ? each.node.markov : undefined;
export const branchesOf = (each) =>
  BRANCHING.includes(each.kind) && Array.isArray(each.node[each.kind]) ? each.node[each.kind] : [];
export const isContinuous = (chain) => at(["chains", chain, "cycle"]) === "continuous";
export const isBranch = (each) => typeof each.path.at(-1) === "number";

export function childrenOf(parent) {
  if (parent.kind === "markov") {
    const states = ["chains", chainOf(parent), "states"];
    return parent.chain === undefined
      ? keysOf(at(states)).map((name) => item([...states, name], "state", parent, name))
      : [];
  }
  if (parent.kind === "use") {
    const path = ["subtrees", parent.node.use];
    const isCircular = ancestry(parent).some((each) => keyOf(each.path) === keyOf(path));
    return at(path) === undefined || isCircular ? [] : [item(path, "node", parent, 0)];
  }
  return branchesOf(parent).map((_, position) =>
    item([...parent.path, parent.kind, position], "node", parent, position),
  );
}

export const positionAmong = (items, item) => items.findIndex((each) => keyOf(each.route) === keyOf(item.route));

export const ancestry = (each) => (each ? [each, ...ancestry(each.parent)] : []);

// Returns the selected item, or the nearest above it that still exists.
export function selectedItem() {
  let found = rootItem();
  for (const step of view.route) {
    const next = childrenOf(found).find((child) => child.route.at(-1) === step);
    if (!next) break;
    found = next;
  }
  return found;
}

const openKey = (route) => keyOf(["tree", view.root, route]);
export const setOpen = (route, isOpen) => view.opened.set(openKey(route), isOpen);

// The way to the selection is always open. Chains and subtrees start closed, since they may be used many times.
export function isOpen({ route, kind, parent }) {
  if (route.length < view.route.length && startsWith(view.route, route)) return true;
  return (
    view.opened.get(openKey(route)) ??
    (!parent && view.root[0] === "chains" ? true : kind !== "markov" && kind !== "use")
  );
}

// Yields every item below a root, going into each chain and subtree only once.
export function* everyItem(each = rootItem(), seen = new Set()) {
  if (seen.has(keyOf(each.path))) return;
  seen.add(keyOf(each.path));
  yield each;
  for (const child of childrenOf(each)) yield* everyItem(child, seen);
}

export const isNamedByKey = ({ type, path }) => type !== "node" || (path.length === 2 && path[0] === "subtrees");
export const nameOf = (each) => (isNamedByKey(each) ? each.path.at(-1) : asText(each.node.name));

export function labelOf(each) {
  const { node, kind } = each;
  if (nameOf(each)) return nameOf(each);
  if (!isBranch(each)) return "Start";
  if (kind === "to" && node.to) return `To ${asText(node.to)}`;
  if (kind === "stay") return "Stay";
  return node.p === "#" ? "Otherwise" : `Branch ${each.path.at(-1) + 1}`;
}

// Says where the item leads, or else what it pays.
export function endOf({ node, kind, type, chain }) {
  const listed = (amounts, between) =>
    keysOf(amounts)
      .map((name) => `${name}${between}${asText(amounts[name])}`)
      .join(", ");
  if (type === "chain") return "";
  if (type === "state" && at(["chains", chain, "partition"])) return "filled by the survival curves";
  if (kind === "markov")
    return [asText(node.markov), isObject(node.start) ? listed(node.start, " ") : asText(node.start)]
      .filter(Boolean)
      .join(": ");
  if (kind === "use") return asText(node.use);
  if (kind === "matrix") return `matrix ${asText(node.matrix)}`;
  if (kind === "to") return `→ ${asText(node.to) || "?"}`;
  return kind === "stay" || (kind === "none" && type === "state") ? "stays" : listed(node.pay, ": ");
}

export function rewardsOf({ node }) {
  const amounts = (key) =>
    keysOf(node[key])
      .map((name) => `${name} ${asText(node[key][name])}`)
      .join(", ");
  const timings = { per_year: "a year", per_cycle: "a cycle", on_entry: "on entry" };
  return Object.entries(timings)
    .filter(([key]) => amounts(key))
    .map(([key, when]) => `${amounts(key)} ${when}`)
    .join("; ");
}
