// Keeps the user's place when an undo, a refusal or another program changes the model under the page.
// Nodes and fields are known by their positions, so otherwise the next key could edit another one.

import { $ } from "../dom.js";
import { ancestry, childrenOf, nameOf, positionAmong, rootItem, selectedItem } from "./items.js";
import { isBeingTyped } from "./markup.js";
import { keyOf } from "./paths.js";
import { focusSelected, show, view } from "./view.js";

export function keepPlace(replaceData) {
  const isInTree = Boolean(document.activeElement.closest("[role=tree]"));
  dropTyping();
  const way = ancestry(selectedItem()).toReversed().slice(1);
  const oldSiblings = way.map(({ parent }) => childrenOf(parent));
  replaceData();
  let found = rootItem();
  for (const [depth, old] of way.entries()) {
    const next = counterpart(old, oldSiblings[depth], childrenOf(found));
    if (!next) break;
    found = next;
  }
  if (found.route.length < way.length && view.page === "tree") document.activeElement.closest("#inspector *")?.blur();
  show({ route: found.route, isRenaming: false });
  if (isInTree) focusSelected();
}

// The field is left too, or the rest of the typing would join its old value.
function dropTyping() {
  const field = document.activeElement;
  if (isBeingTyped(field)) {
    view.notice = `The model changed meanwhile, so "${field.value}" was not entered.`;
    field.value = field.shown;
    field.blur();
  }
  $("#question").close();
}

// Finds among the `children` the one that was `old` among the `siblings`.
function counterpart(old, siblings, children) {
  const whole = (item) => keyOf([nameOf(item), item.node]);
  const position = positionAmong(siblings, old);
  const inPlace = children.length === siblings.length && children[position];
  if (inPlace && siblings.every((each, at) => at === position || whole(each) === whole(children[at]))) return inPlace;
  const alike = (describe) => children.find((each) => describe(each) === describe(old));
  return alike(whole) || (nameOf(old) && alike(nameOf)) || inPlace;
}
