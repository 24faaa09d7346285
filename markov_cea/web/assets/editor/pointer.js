// The mouse on the tree: drag the background to pan, drag a branch to move it, and turn the wheel with Ctrl to zoom.

import { $ } from "../dom.js";
import { canMove, moveItem } from "./commands.js";
import { draft } from "./draft.js";
import { show, view } from "./view.js";

const LEAST_DRAG = 6;
const ZOOMS = [0.1, 2];
// Near an edge, a dragged branch scrolls the tree.
const EDGE = 30;

// The point under the pointer, or else at the centre, stays where it is.
export function zoomBy(factor, pointer) {
  const canvas = $("#canvas");
  const { left, top, width, height } = canvas.getBoundingClientRect();
  const [x, y] = pointer ? [pointer.clientX - left, pointer.clientY - top] : [width / 2, height / 2];
  const zoom = Math.min(Math.max(view.zoom * factor, ZOOMS[0]), ZOOMS[1]);
  const scroll = [(canvas.scrollLeft + x) * (zoom / view.zoom) - x, (canvas.scrollTop + y) * (zoom / view.zoom) - y];
  show({ zoom });
  canvas.scrollTo(...scroll);
}

export function zoomToFit() {
  const [canvas, tree] = [$("#canvas"), $("[role=tree]")];
  zoomBy(Math.min(canvas.clientWidth / tree.offsetWidth, canvas.clientHeight / tree.offsetHeight, 1) / view.zoom);
}

export function onWheel(event) {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomBy(Math.exp(-Math.max(-60, Math.min(60, event.deltaY)) / 300), event);
}

// `itemOf` gives the item that an element belongs to, if any.
export function onPointerDown(start, itemOf) {
  if (start.button !== 0 || start.pointerType === "touch" || start.target.closest("input")) return;
  const [canvas, item] = [$("#canvas"), itemOf(start.target)];
  if (start.target === canvas && (start.offsetX > canvas.clientWidth || start.offsetY > canvas.clientHeight)) return;
  const [scrollLeft, scrollTop, ended] = [canvas.scrollLeft, canvas.scrollTop, new AbortController()];
  const { revision } = draft;
  let drop;

  const mark = (next) => {
    drop?.element.removeAttribute("data-drop");
    drop = next;
    drop?.element.setAttribute("data-drop", drop.where);
  };
  const move = ({ clientX, clientY }) => {
    const [right, down] = [clientX - start.clientX, clientY - start.clientY];
    if (Math.hypot(right, down) < LEAST_DRAG && !canvas.dataset.dragging) return;
    canvas.dataset.dragging = "true";
    if (!item) return canvas.scrollTo(scrollLeft - right, scrollTop - down);
    const box = canvas.getBoundingClientRect();
    const beyond = (at, low, high) => Math.min(at - low - EDGE, 0) + Math.max(at - high + EDGE, 0);
    canvas.scrollBy(beyond(clientX, box.left, box.right), beyond(clientY, box.top, box.bottom));
    const element = document.elementFromPoint(clientX, clientY)?.closest("[role=treeitem]");
    const target = element && itemOf(element);
    if (!target) return mark(undefined);
    const { top, height } = element.getBoundingClientRect();
    const share = (clientY - top) / height;
    const wishes = [...(share > 0.25 && share < 0.75 ? ["into"] : []), share < 0.5 ? "before" : "after", "into"];
    const where = wishes.find((each) => canMove(item, target, each));
    mark(where && { element, target, where });
  };
  const end = ({ type }) => {
    const chosen = type === "pointerup" && revision === draft.revision && drop;
    ended.abort();
    delete canvas.dataset.dragging;
    mark(undefined);
    if (chosen) moveItem(item, chosen.target, chosen.where);
  };
  addEventListener("pointermove", move, { signal: ended.signal });
  for (const type of ["pointerup", "pointercancel", "keydown"]) addEventListener(type, end, { signal: ended.signal });
}
