// What can be done to the selected item of the tree. Each command is one step of the history.

import { askUser } from "./controls.js";
import { at, edit, namesIn, put, remove, rename, set } from "./draft.js";
import {
  BRANCHING,
  KINDS,
  branchesOf,
  chainOf,
  childrenOf,
  isBranch,
  isContinuous,
  isNamedByKey,
  nameOf,
  positionAmong,
  setOpen,
} from "./items.js";
import { keyOf, keysOf, shifted, startsWith, unusedName } from "./paths.js";
import { focusField, focusSelected, show, view } from "./view.js";

// These go with a node's kind, and leave when it changes.
const KIND_KEYS = [...KINDS, "start", "delay"];

export function select(route, changes = {}) {
  for (let depth = 0; depth < route.length; depth++) setOpen(route.slice(0, depth), true);
  show({ route, isRenaming: false, ...changes });
  focusSelected();
}

export function kindsFor(item) {
  const inTree = ["none", "decision", "chance", "markov", "use"];
  const inChain = [...(item.type === "state" ? ["none"] : []), "chance", "rates", "to", "stay", "matrix", "use"];
  return item.chain !== undefined
    ? inChain
    : view.root[0] === "subtrees"
      ? [...new Set([...inTree, ...inChain])]
      : inTree;
}

export const takesBranches = (item) =>
  item.kind === "none" || BRANCHING.includes(item.kind) || (item.kind === "to" && !item.node.to);

function branchingKind(item) {
  if (BRANCHING.includes(item.kind)) return item.kind;
  return keyOf(item.path) === keyOf(["tree"])
    ? "decision"
    : item.type === "state" && isContinuous(item.chain)
      ? "rates"
      : "chance";
}

// Returns the edits that suit a branch to a parent of this kind. A probability is never taken for a rate.
function suited(path, node, kind, siblings) {
  const taken = siblings.map((each) => each?.name);
  const name = node.name ? unusedName(`${node.name} `, taken, node.name) : unusedName("Strategy ", taken);
  const dropped = [kind !== "chance" && "p", kind !== "rates" && "rate"].filter(
    (key) => key && node[key] !== undefined,
  );
  return [
    dropped.map((key) => ({ action: "remove", path: [...path, key] })),
    kind === "decision" && name !== node.name && set([...path, "name"], name),
  ];
}

// Returns the path of an item's list of branches, and the edits that make that list if it has none.
function listOf(item) {
  const path = [...item.path, branchingKind(item)];
  return [path, branchesOf(item).length ? [] : [remove([...item.path, "to"]), set(path, [])]];
}

function insertBranch(parent, position, node, changes) {
  const [list, making] = listOf(parent);
  const path = [...list, position];
  const isDone = edit(
    making,
    { action: "insert", path, value: node },
    suited(path, node, list.at(-1), branchesOf(parent)),
  );
  if (isDone) select([...parent.route, position], changes);
}

function insertState(parent, name, state, before, changes) {
  if (at(["chains", chainOf(parent)]) === undefined) return show({ notice: "Choose the node's chain first." });
  const path = ["chains", chainOf(parent), "states"];
  const free = name ? unusedName(`${name} `, keysOf(at(path)), name) : unusedName("State ", keysOf(at(path)));
  const making = at(path) === undefined && set(path, {});
  if (edit(making, { action: "insert", path: [...path, free], value: state, before }))
    select([...parent.route, free], changes);
}

const stateAfter = (item) => {
  const names = keysOf(at(item.path.slice(0, -1)));
  return names[names.indexOf(item.path.at(-1)) + 1];
};

export const canAddBranch = (item) => takesBranches(item) || item.kind === "markov";
export const canAddSibling = (item) => isBranch(item) || item.type === "state";

export function addBranch(item) {
  if (item.kind === "markov") insertState(item, "", {}, undefined, { isRenaming: true });
  else if (takesBranches(item)) insertBranch(item, branchesOf(item).length, {}, { isRenaming: true });
  else show({ notice: "To give this node branches, first change its kind." });
}

export function addSibling(item) {
  if (item.type === "state") insertState(item.parent, "", {}, stateAfter(item), { isRenaming: true });
  else if (isBranch(item)) insertBranch(item.parent, item.path.at(-1) + 1, {}, { isRenaming: true });
}

export function renameItem(item, name) {
  const { path, parent, type } = item;
  if (name === nameOf(item)) return;
  if (!isNamedByKey(item)) {
    const isStrategy = name && nameOf(item) && path.at(-2) === "decision";
    if (isStrategy) edit({ action: "rename", path: [...path, "name"], name });
    else edit(put([...path, "name"], name || undefined));
    return;
  }
  const isFree = name && at(path.with(-1, name)) === undefined;
  if (isFree && type === "state") view.route = view.route.with(item.route.length - 1, name);
  else if (isFree && !parent) view.root = path.with(-1, name);
  // The server renames every use. This one is also set here, so that the tree stays whole until it has answered.
  edit(rename(path, name), isFree && type === "node" && parent && set([...parent.path, "use"], name));
}

export function deleteItem(item) {
  const siblings = item.parent ? childrenOf(item.parent) : [];
  const position = positionAmong(siblings, item);
  if (!canAddSibling(item))
    return show({ notice: "This is where a tree starts. Delete its branches, or change its kind." });
  if (!edit(remove(isBranch(item) && siblings.length === 1 ? item.path.slice(0, -1) : item.path))) return;
  const next = siblings[position + 1];
  select(next && isBranch(item) ? item.route : (next ?? siblings[position - 1] ?? item.parent).route);
}

export function setKind(item, kind) {
  const { path } = item;
  const [hadBranches, chain] = [branchesOf(item).length > 0, namesIn("chains")[0]];
  const cleared = KIND_KEYS.map((key) => remove([...path, key]));
  let lost;
  if (hadBranches && BRANCHING.includes(kind)) {
    lost =
      branchesOf(item).some((branch) => branch?.p !== undefined || branch?.rate !== undefined) &&
      "The branches' probabilities or rates";
    edit(rename([...path, item.kind], kind), resuited(item, kind));
  } else {
    const value = firstValue(item, kind);
    lost = hadBranches && "The node's branches";
    edit(cleared, kind === "markov" ? entering(path, chain) : value !== undefined && set([...path, kind], value));
  }
  if (lost) show({ notice: `${lost} were removed. Undo brings them back.` });
  // What must be filled in next may be out of sight.
  if (kind === "markov" && chain === undefined) focusField(["chains", at([...path, "markov"]), "years"]);
  document
    .querySelector("[aria-selected=true][aria-expanded=true] + [role=treeitem]")
    ?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function resuited(item, kind) {
  const siblings = [];
  return branchesOf(item).map((branch, position) => {
    const [dropping, naming] = suited([...item.path, kind, position], branch ?? {}, kind, siblings);
    siblings.push({ name: naming ? naming.value : branch?.name });
    return [dropping, naming];
  });
}

// Returns the value of a new kind's key. A node that gets branches hands its old kind on to the first.
function firstValue({ node, type, chain }, kind) {
  const only = (names) => (names.length === 1 ? names[0] : "");
  const old = Object.entries(node).filter(
    ([key, value]) => KIND_KEYS.includes(key) && !BRANCHING.includes(key) && value,
  );
  if (BRANCHING.includes(kind))
    return [{ ...(kind === "decision" && { name: "Strategy 1" }), ...Object.fromEntries(old) }];
  if (kind === "to") return type === "state" || chain === undefined ? "" : undefined;
  return { stay: true, use: only(namesIn("subtrees")), matrix: only(namesIn("matrices")) }[kind];
}

// Returns the edits by which a node enters this chain, or a new one.
export function entering(path, chain) {
  const name = chain ?? unusedName("chain_", namesIn("chains"));
  const start = chain === undefined ? "State 1" : keysOf(at(["chains", chain, "states"]))[0];
  const making = chain === undefined && set(["chains", name], { cycle: "year", states: { [start]: {} } });
  return [making, set([...path, "markov"], name), start !== undefined && set([...path, "start"], start)];
}

export function reorder(item, by) {
  const siblings = item.parent && canAddSibling(item) ? childrenOf(item.parent) : [];
  const other = siblings[positionAmong(siblings, item) + by];
  if (other) moveItem(item, other, by < 0 ? "before" : "after");
}

export function canMove(item, target, where) {
  if (!canAddSibling(item) || startsWith(target.path, item.path)) return false;
  if (item.type === "state") return where !== "into" && target.type === "state" && target.chain === item.chain;
  return where === "into" ? takesBranches(target) : isBranch(target);
}

// `where` is "before", "after" or "into" the target.
export function moveItem(item, target, where) {
  if (item.type === "state") {
    const before = where === "before" ? target.path.at(-1) : stateAfter(target);
    if (before !== item.path.at(-1) && edit({ action: "move", path: item.path, to: item.path, before }))
      select(item.route);
    return;
  }
  const parent = where === "into" ? target : target.parent;
  const position = where === "into" ? branchesOf(target).length : target.path.at(-1) + (where === "after" ? 1 : 0);
  const [list, making] = listOf(parent);
  const to = shifted([...list, position], item.path, -1);
  const from = item.path.slice(0, -1);
  const isLeftEmpty = at(from).length === 1 && keyOf(from) !== keyOf(list);
  const isDone = edit(
    making,
    { action: "move", path: item.path, to },
    suited(
      to,
      item.node,
      list.at(-1),
      branchesOf(parent).filter((each) => each !== item.node),
    ),
    isLeftEmpty && { action: "remove", path: shifted(from, to, 1) },
  );
  if (isDone) select([...shifted(parent.route, item.route, -1), to.at(-1)]);
}

let copied;
export const hasCopy = () => Boolean(copied);

export function copy(item) {
  if (item.type !== "chain")
    copied = { isState: item.type === "state", name: nameOf(item), value: structuredClone(item.node) };
  show();
}

// A branch goes below the item if that can take branches, and otherwise beside it.
export function paste(item) {
  if (!copied) return;
  const { isState, name, value } = structuredClone(copied);
  if (isState && item.kind === "markov") insertState(item, name, value);
  else if (isState && item.type === "state") insertState(item.parent, name, value, stateAfter(item));
  else if (!isState && takesBranches(item)) insertBranch(item, branchesOf(item).length, value);
  else if (!isState && isBranch(item)) insertBranch(item.parent, item.path.at(-1) + 1, value);
  else show({ notice: isState ? "Paste a state on a Markov node, or on another state." : "A branch cannot go here." });
}

export const canMakeSubtree = (item) => item.type !== "chain" && item.kind !== "use";

// The branch keeps its name, its probability and what it sets; what follows from it goes into the subtree.
export async function makeSubtree({ path, node, kind, route }) {
  const text = "Other nodes can then use this one's branches: give them the kind Subtree.";
  const name = await askUser(text, "Make subtree", "Name of the subtree", unusedName("subtree_", namesIn("subtrees")));
  if (!name) return;
  if (namesIn("subtrees").includes(name)) return show({ notice: `There is a subtree "${name}" already.` });
  const moved = keysOf(node).filter((key) => KIND_KEYS.includes(key) || (kind === "none" && key === "pay"));
  const moves = moved.map((key) => ({ action: "move", path: [...path, key], to: ["subtrees", name, key] }));
  setOpen(route, true);
  if (edit(set(["subtrees", name], {}), moves, set([...path, "use"], name))) select(route);
}
