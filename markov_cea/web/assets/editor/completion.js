// The list of names that opens under a field as one types.

import { $ } from "../dom.js";
import { h, render } from "./markup.js";

const MOST_SHOWN = 9;
const LAST_NAME = /(?<![\p{L}\p{M}\p{N}_.])[\p{L}_][\p{L}\p{M}\p{N}_]*$/u;

let open = null;

// Offers those of the `names` that fit: the name before the caret in an expression, or else the whole text.
export function offer(input, names, isExpression) {
  const end = isExpression ? input.selectionStart : input.value.length;
  const typed = isExpression ? (LAST_NAME.exec(input.value.slice(0, end))?.[0] ?? "") : input.value;
  const place = (name) => name.toLowerCase().indexOf(typed.toLowerCase());
  const found = names
    .filter(([name]) => place(name) >= 0)
    .sort(([one], [other]) => Math.sign(place(one)) - Math.sign(place(other)));
  if (!found.length || (found.length === 1 && found[0][0] === typed)) return close();
  open = { input, found: found.slice(0, MOST_SHOWN), start: end - typed.length, end, active: -1 };
  draw();
}

export const hasNameAtCaret = (input) => LAST_NAME.test(input.value.slice(0, input.selectionStart));

export function close() {
  open?.input.setAttribute("aria-expanded", "false");
  open?.input.removeAttribute("aria-activedescendant");
  open = null;
  $("#completions").hidden = true;
}

// Returns whether the list has used the key. Enter takes a name only once the arrows have picked one.
export function takesKey({ key }) {
  if (!open) return false;
  if (key === "ArrowDown" || key === "ArrowUp") {
    const count = open.found.length;
    open.active = key === "ArrowDown" ? (open.active + 1) % count : (Math.max(open.active, 0) + count - 1) % count;
    draw();
  } else if ((key === "Enter" || key === "Tab") && open.active >= 0) accept(open.active);
  else if (key === "Escape") close();
  else {
    if (/^(Arrow|Home|End)/.test(key)) close();
    return false;
  }
  return true;
}

function accept(position) {
  open.input.setRangeText(open.found[position][0], open.start, open.end, "end");
  close();
}

function draw() {
  const [list, { input, found, active }] = [$("#completions"), open];
  render(
    list,
    found.map(([name, about], position) => {
      const onmousedown = (event) => {
        event.preventDefault(); // The field keeps the focus.
        accept(position);
      };
      const properties = {
        role: "option",
        id: `completion-${position}`,
        "aria-selected": String(position === active),
        onmousedown,
      };
      return h("li", properties, name, h("small", {}, about));
    }),
  );
  list.hidden = false;
  const { left, bottom } = input.getBoundingClientRect();
  list.style.cssText = `left: ${Math.min(left, innerWidth - list.offsetWidth - 20) + scrollX}px; top: ${bottom + scrollY + 2}px`;
  input.setAttribute("aria-expanded", "true");
  if (active >= 0) input.setAttribute("aria-activedescendant", `completion-${active}`);
}
