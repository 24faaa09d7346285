// The page of parameters: a grid of them all, and the fields of the selected one.

import { chooser, textBox } from "./controls.js";
import { at, edit, includedPart, namesIn, put, remove, rename, set } from "./draft.js";
import { control, controlOf, valueBeside } from "./fields.js";
import { keys, origin, pair } from "./form.js";
import { button, h } from "./markup.js";
import { find, isObject } from "./paths.js";
import { findingsUnder, pins, worstOf } from "./pins.js";
import { distributionShapes } from "./results.js";
import { definition, helpOf, shapesOf } from "./schema.js";
import { focusField, show, view } from "./view.js";

const HEADINGS = ["Name", "Label", "Value", "Range", "Distribution", "Source"];

function picture(shape) {
  if (!shape) return h("span", { class: "picture" });
  const outline = shape.bars.map((height, position) => `L${2 * position + 1} ${20 - 19 * height}`).join("");
  const text = `95% from ${shape.interval}`;
  return h(
    "span",
    { class: "picture", title: text },
    h("svg", { width: 56, height: 20, role: "img", "aria-label": text }, h("path", { d: `M1 20${outline}V20Z` })),
  );
}

function row(name, position, shapes) {
  const [path, { properties }] = [["parameters", name], definition("Parameter")];
  const cell = (key, label) =>
    control([...path, key], shapesOf(properties[key])[0], {
      label: `${label} of ${name}`,
      help: helpOf(properties[key]),
    });
  const distribution = [...path, "distribution"];
  const written = isObject(at(distribution)) ? `${at(distribution).type} (in full)` : at(distribution);
  const words = shapesOf(properties.distribution)[0].words.map((word) => [word, word]);
  const renamed = (text) => {
    if (!namesIn("parameters").includes(text)) view.parameter = text;
    edit(rename(path, text));
  };
  const select = () => view.parameter !== name && show({ parameter: name });
  const disabled = Boolean(includedPart(path));
  return h(
    "tr",
    {
      key: position,
      class: worstOf(findingsUnder(path)),
      "aria-current": name === view.parameter && "true",
      onclick: select,
      "data-parameter": name,
    },
    h(
      "th",
      { scope: "row" },
      textBox(name, renamed, {
        "aria-label": `Name of ${name}`,
        "aria-description": "A new name replaces the old one wherever it is used.",
        disabled,
      }),
      origin(path),
    ),
    h("td", {}, cell("label", "Label")),
    h("td", {}, h("div", { class: "control" }, cell("value", "Value"), valueBeside([...path, "value"]))),
    h(
      "td",
      {},
      h(
        "div",
        { class: "control" },
        pair([...path, "range"], shapesOf(properties.range)[0], `Range of ${name}`, null, helpOf(properties.range)),
      ),
    ),
    h(
      "td",
      {},
      h(
        "div",
        { class: "control" },
        chooser(
          written,
          [[undefined, ""], ...words],
          (word) => word !== written && edit(put(distribution, word)),
          controlOf(distribution, `Distribution of ${name}`, helpOf(properties.distribution)),
        ),
        picture(find(shapes, [name])),
      ),
    ),
    h("td", {}, cell("source", "Source")),
    h("td", {}, !disabled && button("×", () => edit(remove(path)), { class: "quiet", "aria-label": `Remove ${name}` })),
  );
}

export function parameterGrid() {
  const [names, shapes] = [namesIn("parameters"), distributionShapes()];
  const add = (name) => {
    if (!name) return;
    if (!names.includes(name)) edit(set(["parameters", name], ""));
    show({
      parameter: name,
      notice: names.includes(name) ? `There is a parameter "${name}" already; this is its value.` : "",
    });
    focusField(["parameters", name, "value"]);
  };
  return h(
    "div",
    { id: "parameters", class: "sheet" },
    h(
      "table",
      { "aria-label": "Parameters" },
      h(
        "tr",
        {},
        HEADINGS.map((text) => h("th", { scope: "col" }, text)),
        h("td"),
      ),
      names.map((name, position) => row(name, position, shapes)),
    ),
    textBox("", add, { class: "adder", placeholder: "Add a parameter…", "aria-label": "Add a parameter" }),
  );
}

export function parameterInspector() {
  const path = ["parameters", view.parameter];
  if (at(path) === undefined) return h("p", { class: "note" }, "Select a parameter to see all its keys.");
  const fields = keys(path, definition("Parameter"), {
    usual: ["value", "range", "distribution", "label", "unit", "source", "basis", "note"],
  });
  return [h("h2", {}, view.parameter, origin(path)), h("div", { key: "pins" }, pins(path)), fields];
}
