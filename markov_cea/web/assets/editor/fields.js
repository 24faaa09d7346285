// The control for one plain value of the model.

import { asNumberIfOne, chooser, textBox } from "./controls.js";
import { at, edit, includedPart, put } from "./draft.js";
import { h } from "./markup.js";
import { expressionNames, namesOfKind } from "./names.js";
import { keyOf } from "./paths.js";
import { findingsUnder } from "./pins.js";
import { expressionValue } from "./results.js";

// Returns the attributes by which a control is named, found and explained.
export function controlOf(path, label, help) {
  return {
    key: "value",
    "data-path": keyOf(path),
    "aria-label": label,
    "aria-description": help,
    "aria-invalid": findingsUnder(path).some((each) => each.level === "error") && "true",
    disabled: Boolean(includedPart(path)),
  };
}

// An expression's value, to go beside its field. It takes no room of its own above or below, so nothing jumps.
export function valueBeside(path) {
  const text = typeof at(path) === "string" && expressionValue(path);
  return text && h("output", { "aria-live": "off", title: text }, text.replace(/ in cycle.*/, ""));
}

// `kind` is what the value names, if anything. `change` gets the new value, which is undefined for a cleared field.
export function control(
  path,
  shape,
  { label, help, kind, usual, change = (value) => edit(put(path, value)), ...more },
) {
  const [value, properties] = [at(path), { ...controlOf(path, label, help), ...more }];
  if (shape.isFlag) {
    const onchange = ({ target }) => change(target.checked || undefined);
    return h("input", { type: "checkbox", checked: value === true, onchange, ...properties });
  }
  const words = kind ? namesOfKind(kind, path) : shape.words;
  if (shape.isClosed || (kind && words.length)) {
    const none = [undefined, usual === undefined || usual === null ? "" : `${usual} (default)`];
    return chooser(
      value === "" ? undefined : (value ?? undefined),
      [none, ...words.map((word) => [word, String(word)])],
      change,
      properties,
    );
  }
  const names = shape.isExpression ? expressionNames : words.length ? () => words.map((word) => [word, ""]) : undefined;
  const commit = (text) => change(text === "" ? undefined : shape.takesNumbers ? asNumberIfOne(text) : text);
  return textBox(value, commit, { names, isExpression: shape.isExpression, placeholder: usual, ...properties });
}
