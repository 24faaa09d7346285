// The fields of the item that is selected in the tree.

import { entering, kindsFor, renameItem, setKind } from "./commands.js";
import { chooser, textBox } from "./controls.js";
import { at, edit, includedPart, rename, set } from "./draft.js";
import { keys, origin } from "./form.js";
import { BRANCHING, KINDS, chainOf, isNamedByKey, labelOf, nameOf } from "./items.js";
import { button, h } from "./markup.js";
import { pins } from "./pins.js";
import { definition } from "./schema.js";

const KIND_NAMES = {
  none: "Terminal",
  decision: "Decision",
  chance: "Chance",
  rates: "Competing rates",
  markov: "Markov",
  use: "Subtree",
  to: "Go to a state",
  stay: "Stay in the state",
  matrix: "Matrix",
};
const KIND_HELP =
  "What happens here. Chance branches have probabilities; competing rates are yearly, and whoever has no event stays.";

const row = (label, control) =>
  h(
    "div",
    { class: "field", key: label },
    h("span", { class: "label" }, label),
    h("span", { class: "control" }, control),
  );

export function inspector(item) {
  const { path, type, kind } = item;
  const disabled = Boolean(includedPart(path));
  const name = textBox(nameOf(item), (text) => renameItem(item, text), { "aria-label": "Name", disabled });
  if (type === "chain") return [h("h2", {}, "Chain", origin(path)), row("Name", name), chainFields(path)];
  const kinds = [...new Set([...kindsFor(item), kind])].map((each) => [
    each,
    each === "none" && type === "state" ? "Absorbing" : KIND_NAMES[each],
  ]);
  const share = { chance: ["p"], rates: ["rate"] }[typeof path.at(-1) === "number" && path.at(-2)] ?? [];
  const own = { markov: ["markov", "start"], use: ["use"], to: ["to"], matrix: ["matrix"] }[kind] ?? [];
  const usual = [...share, ...own, ...(type === "state" ? ["per_year", "per_cycle", "on_entry"] : ["pay"]), "set"];
  // A key of another kind is shown only if the file has it, so that it can be removed.
  const hidden = [
    ...(type === "state" || !isNamedByKey(item) ? ["name"] : []),
    kind,
    ...[...KINDS, "p", "rate", "start"].filter((key) => item.node[key] === undefined),
  ];
  const fields = keys(path, definition(type === "state" ? "State" : "Node"), {
    usual,
    hidden: hidden.filter((key) => !usual.includes(key)),
  });
  return [
    h("h2", {}, labelOf(item), origin(path)),
    h(
      "div",
      { key: "pins" },
      pins(path, (rest) => !(BRANCHING.includes(rest[0]) && rest.length > 1)),
    ),
    row("Name", name),
    row(
      "Kind",
      chooser(kind, kinds, (chosen) => setKind(item, chosen), {
        "aria-label": "Kind",
        "aria-description": KIND_HELP,
        disabled,
      }),
    ),
    fields,
    kind === "markov" && chainPart(item),
  ];
}

function chainFields(path) {
  const fields = keys(path, definition("Chain"), {
    usual: ["cycle", "years", "cycles", "correction"],
    hidden: ["states"],
  });
  return [
    h(
      "div",
      { key: "chain pins" },
      pins(path, (rest) => rest[0] !== "states" || rest.length === 1),
    ),
    fields,
  ];
}

function chainPart(item) {
  const path = ["chains", chainOf(item)];
  const renamed = (name) =>
    edit(rename(path, name), name && at(["chains", name]) === undefined && set([...item.path, "markov"], name));
  return h(
    "div",
    { role: "group", class: "part", key: "chain", "aria-label": "Its chain" },
    h(
      "div",
      { class: "title" },
      h("strong", {}, "Its chain", origin(path)),
      button("New chain", () => edit(entering(item.path))),
    ),
    at(path) !== undefined && [
      row(
        "Name",
        textBox(path[1], renamed, { "aria-label": "Name of the chain", disabled: Boolean(includedPart(path)) }),
      ),
      chainFields(path),
    ],
  );
}
