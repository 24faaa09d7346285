// Text boxes, lists to choose from, and a question in a dialog. They know nothing of the model.

import { $ } from "../dom.js";
import * as completion from "./completion.js";
import { button, h, isBeingTyped, render } from "./markup.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

export const asText = (value) => (typeof value === "object" && value ? JSON.stringify(value) : String(value ?? ""));
export const asNumberIfOne = (text) => (NUMBER.test(text) && Math.abs(Number(text)) < 1e300 ? Number(text) : text);

// A text box that calls `commit` with its new text on Enter, or when it is left. `names` lists what it can complete.
export function textBox(value, commit, { names, isExpression, onkey, ...properties }) {
  const finish = (input) => {
    completion.close();
    if (!isBeingTyped(input)) return;
    input.shown = input.value;
    commit(input.value.trim());
  };
  const onkeydown = (event) => {
    const input = event.target;
    if (event.isComposing) return;
    if (completion.takesKey(event)) event.preventDefault();
    else if (names && event.key === " " && event.ctrlKey) completion.offer(input, names(), isExpression);
    else if (event.key === "Escape" && isBeingTyped(input) && !onkey) input.value = input.shown;
    else {
      if (event.key === "Escape") input.value = input.shown;
      if (event.key === "Enter") finish(input);
      return onkey?.(event);
    }
    event.stopPropagation();
  };
  const oninput = ({ target }) =>
    (isExpression ? completion.hasNameAtCaret(target) : target.value)
      ? completion.offer(target, names(), isExpression)
      : completion.close();
  const combobox = names && { role: "combobox", "aria-controls": "completions", "aria-expanded": "false", oninput };
  const onblur = ({ target }) => finish(target);
  return h("input", {
    value: asText(value),
    spellcheck: "false",
    autocomplete: "off",
    onkeydown,
    onblur,
    ...combobox,
    ...properties,
  });
}

// `options` are pairs of a value and its text.
export function chooser(value, options, choose, properties) {
  const position = options.findIndex(([each]) => each === value);
  const listed = position < 0 ? [[value, asText(value)], ...options] : options;
  // The arrow keys change a closed list at each press, and some choices are drastic. So they wait for Enter, or Tab.
  const finish = ({ target }) => {
    target.isBrowsed = false;
    if (!isBeingTyped(target)) return;
    target.shown = target.value;
    choose(listed[target.selectedIndex][0]);
  };
  const onkeydown = (event) => {
    const { target, key } = event;
    if (key === "Escape") target.value = target.shown;
    if (key === "Enter" && isBeingTyped(target)) {
      event.preventDefault();
      finish(event);
    }
    target.isBrowsed = !event.altKey && !["Enter", " ", "F4"].includes(key);
  };
  const onpointerdown = ({ target }) => Object.assign(target, { isBrowsed: false });
  const handlers = {
    onkeydown,
    onpointerdown,
    onblur: finish,
    onchange: (event) => !event.target.isBrowsed && finish(event),
  };
  const items = listed.map(([each, text]) => h("option", { value: asText(each) }, text));
  return h("select", { value: asText(value), ...handlers, ...properties }, items);
}

// Resolves to the text that is typed, or to true if there is no `label` for a box. Resolves to null on Cancel.
export function askUser(text, action, label, value = "") {
  const dialog = $("#question");
  dialog.returnValue = "";
  dialog.replaceChildren();
  render(dialog, [
    h(
      "form",
      { method: "dialog" },
      h("p", { id: "question-text" }, text),
      label && h("label", {}, label, h("input", { value, required: true, autocomplete: "off" })),
      h(
        "div",
        { class: "buttons" },
        h("button", { class: "primary", value: "yes" }, action),
        button("Cancel", () => dialog.close()),
      ),
    ),
  ]);
  dialog.showModal();
  dialog.querySelector("input")?.select();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? (dialog.querySelector("input")?.value.trim() ?? true) : null);
  });
}
