// The keys of the tree.

import { $ } from "../dom.js";
import * as commands from "./commands.js";
import { childrenOf, isOpen, positionAmong, setOpen } from "./items.js";
import { zoomBy } from "./pointer.js";

export const KEYS_HELP =
  "Arrows move · Insert or + adds a branch · Shift+Enter adds one beside · F2 renames · Delete deletes · Enter goes to the fields, and Esc back · Alt+↑↓ reorders";

export function toggle(item) {
  setOpen(item.route, !isOpen(item));
  commands.select(item.route);
}

// `shown` lists the items that are drawn, from top to bottom of an outline.
export function onTreeKey(event, item, shown) {
  if (event.target.tagName === "INPUT") return;
  const [position, children] = [positionAmong(shown, item), childrenOf(item)];
  const go = (other) => other && commands.select(other.route);
  const isExpanded = children.length > 0 && isOpen(item);
  const cut = () => {
    commands.copy(item);
    commands.deleteItem(item);
  };
  const actions = {
    ArrowDown: () => go(shown[position + 1]),
    ArrowUp: () => go(shown[position - 1]),
    ArrowRight: () => (isExpanded ? go(children[0]) : children.length && toggle(item)),
    ArrowLeft: () => (isExpanded ? toggle(item) : go(item.parent)),
    Home: () => go(shown[0]),
    End: () => go(shown.at(-1)),
    F2: () => commands.select(item.route, { isRenaming: true }),
    Enter: () => $("#inspector :is(input, select):enabled")?.focus(),
    "Shift+Enter": () => commands.addSibling(item),
    Insert: () => commands.addBranch(item),
    "+": () => commands.addBranch(item),
    Delete: () => commands.deleteItem(item),
    Backspace: () => commands.deleteItem(item),
    "Alt+ArrowUp": () => commands.reorder(item, -1),
    "Alt+ArrowDown": () => commands.reorder(item, 1),
    "Ctrl+c": () => commands.copy(item),
    "Ctrl+x": cut,
    "Ctrl+v": () => commands.paste(item),
    "Ctrl+f": () => $("#find").focus(),
    "Ctrl+=": () => zoomBy(1.25),
    "Ctrl++": () => zoomBy(1.25),
    "Ctrl+-": () => zoomBy(0.8),
  };
  const action = actions[chordOf(event)];
  if (!action) return;
  event.preventDefault();
  action();
}

// Names a key with its modifiers, as in "Ctrl+z". On a Mac, Command counts as Ctrl.
export function chordOf({ key = "", ctrlKey, metaKey, altKey, shiftKey }) {
  const isSign = key.length === 1 && !/\p{L}/u.test(key);
  const parts = [(ctrlKey || metaKey) && "Ctrl", altKey && "Alt", shiftKey && !isSign && "Shift"];
  return [...parts.filter(Boolean), key.length === 1 ? key.toLowerCase() : key].join("+");
}
