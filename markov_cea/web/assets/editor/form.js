// Makes the fields for any part of the model from its schema, so that a new key of the format needs nothing here.

import { chooser, textBox } from "./controls.js";
import { at, edit, includedPart, namesIn, put, remove, rename, set } from "./draft.js";
import { control, valueBeside } from "./fields.js";
import { grid } from "./grid.js";
import { button, h } from "./markup.js";
import { namesOfKind } from "./names.js";
import { isObject, keyOf, keysOf } from "./paths.js";
import { findingsUnder, pins, worstOf } from "./pins.js";
import { blank, fits, helpOf, isMap, isTag, labelOf, shapesOf } from "./schema.js";
import { focusField, show, showTree, view } from "./view.js";

// An object with more keys than this shows only the first few, and those that it has.
const MOST_KEYS_SHOWN = 10;
const MOST_ENTRIES_OPEN = 4;
// These change no number, so they come last.
const DESCRIPTIVE = ["basis", "source", "note"];

// Options: `title` stands in for the label; `actions` go beside it; `kind`, `help` and `change` are as for `control`.
export function field(path, schema, label, options = {}) {
  const { kind = schema["x-names"], help = helpOf(schema), title = label, key = label, actions, change } = options;
  const [value, shapes] = [at(path), shapesOf(schema)];
  const shape = value === undefined ? shapes[0] : (shapes.find((each) => fits(each, value)) ?? shapes[0]);
  const isUnchosen = shape.type === "object" && shapes.length > 1 && !fits(shape, value);
  const reshape = (name) =>
    edit(
      put(
        path,
        name &&
          blank(
            shapes.find((each) => each.title === name),
            value,
          ),
      ),
    );
  const switcher =
    shapes.length > 1 &&
    chooser(
      isUnchosen ? undefined : shape.title,
      shapes.map((each) => [each.title, each.title]),
      reshape,
      {
        class: "shape",
        "aria-label": `Form of ${label}`,
        disabled: Boolean(includedPart(path)),
      },
    );
  if (shape.type === "plain") {
    return h(
      "div",
      { class: "field", key },
      h("span", { class: "label", title: help }, title),
      h(
        "span",
        { class: "control" },
        control(path, shape, { label, help, kind, usual: schema.default, change }),
        shape.isExpression && valueBeside(path),
        switcher,
        actions,
      ),
      pins(path),
    );
  }
  const isOpen = options.isOpen ?? true;
  const inside = isOpen && !isUnchosen && content(path, shape, label, kind, help);
  return h(
    "div",
    { role: "group", class: "part", key, "aria-label": label },
    h("div", { class: "title", title: help }, h("strong", {}, title), switcher, actions),
    isOpen && pins(path),
    inside,
  );
}

export function content(path, shape, label, kind, help) {
  if (isNode(shape)) return treeLink(path, shape);
  if (shape.type === "object") return isMap(shape) ? entries(path, shape, label, kind, help) : keys(path, shape);
  if (shape.prefixItems) return h("div", { class: "control" }, pair(path, shape, label, kind, help));
  const [inner] = shapesOf(shape.items);
  return inner.type === "array" ? grid(path, inner.items, label) : items(path, shape, label, kind, help);
}

const isNode = ({ name }) => name === "Node" || name === "State";

function treeLink(path, { name }) {
  const open = () => {
    if (at(path) === undefined) edit(set(path, {}));
    showTree(...(name === "State" ? [path.slice(0, 2), [path.at(-1)]] : [path]));
  };
  return button("Show as a tree", open, { "data-path": keyOf(path), class: worstOf(findingsUnder(path)) });
}

function reveal(path) {
  view.revealed.add(keyOf(path));
  view.opened.set(keyOf(path), true);
  show({ offering: "" });
  focusField(path);
}

const removal = (label, path, edits = () => remove(path)) =>
  !includedPart(path) &&
  button(
    "×",
    () => {
      view.revealed.delete(keyOf(path));
      edit(edits());
      show();
    },
    { class: "quiet", "aria-label": `Remove ${label}` },
  );

// The keys of an object: those that it has or needs, the `usual` ones, and a list to add any other that is not `hidden`.
export function keys(path, form, { usual, hidden = [] } = {}) {
  const known = Object.keys(form.properties).filter((key) => !hidden.includes(key) && !isTag(form, key));
  known.sort((one, other) => DESCRIPTIVE.includes(one) - DESCRIPTIVE.includes(other));
  const first = usual ?? (known.length > MOST_KEYS_SHOWN ? known.slice(0, 3) : known);
  const isShown = (key) =>
    first.includes(key) ||
    form.required?.includes(key) ||
    at([...path, key]) !== undefined ||
    view.revealed.has(keyOf([...path, key]));
  const label = (key) => labelOf(key, form.properties[key]);
  const others = known.filter((key) => !isShown(key));
  const fields = [...new Set([...first, ...known])].filter(isShown).map((key) => {
    const inner = [...path, key];
    const isRemovable =
      typeof at(inner) === "object" && !form.required?.includes(key) && !form.properties[key]["x-names"];
    return field(inner, form.properties[key], label(key), { actions: isRemovable && removal(label(key), inner) });
  });
  const unknown = keysOf(at(path))
    .filter((key) => !Object.hasOwn(form.properties, key))
    .map((key) =>
      h(
        "div",
        { class: "field", key },
        h("span", { class: "label" }, key),
        removal(key, [...path, key]),
        pins([...path, key]),
      ),
    );
  const isOffering = view.offering === keyOf(path);
  const offer = (key) =>
    button(label(key), () => reveal([...path, key]), {
      title: helpOf(form.properties[key]),
      "aria-description": helpOf(form.properties[key]),
    });
  const adder =
    others.length > 0 &&
    !includedPart(path) &&
    h(
      "div",
      { class: "others", key: "more" },
      button("More…", () => show({ offering: isOffering ? "" : keyOf(path) }), {
        class: "quiet",
        "aria-expanded": String(isOffering),
      }),
      isOffering && others.map(offer),
    );
  return [fields, unknown, adder];
}

// Names with their values. Amounts have a row for every outcome, whether it is in the file or not.
function entries(path, form, label, kind, help) {
  const [schema, own] = [form.additionalProperties, path.length === 1 ? namesIn(path[0]) : keysOf(at(path))];
  const [shape] = shapesOf(schema);
  const listed =
    kind === "outcomes" || kind === "states"
      ? namesOfKind(kind, path).filter((name) => at([kind, name, "sum"]) === undefined)
      : [];
  const waiting = [...view.revealed]
    .map((key) => JSON.parse(key))
    .filter((each) => keyOf(each.slice(0, -1)) === keyOf(path))
    .map((each) => each.at(-1));
  const names = [...new Set([...listed, ...own, ...(shape.type === "plain" ? waiting : [])])];
  const without = (name) => (own.includes(name) ? remove(own.length === 1 && kind ? path : [...path, name]) : []);
  const rows = names.map((name, position) => {
    const inner = [...path, name];
    const renamed = (text) =>
      own.includes(name) && edit(rename(inner, text)) && view.opened.set(keyOf([...path, text]), true);
    const nameBox = textBox(name, renamed, {
      class: "name",
      "aria-label": `Name of ${name}`,
      disabled: Boolean(includedPart(inner)),
    });
    const change = (value) => {
      view.revealed.delete(keyOf(inner));
      edit(value === undefined ? without(name) : set(inner, value));
    };
    const options = listed.includes(name) ? {} : { title: nameBox, actions: removal(name, inner, () => without(name)) };
    return field(inner, schema, name, {
      kind: null,
      key: position,
      help,
      change,
      ...options,
      ...folding(inner, shape, names.length, options.title),
    });
  });
  const add = (name) => {
    if (name && shape.type !== "plain" && !own.includes(name)) edit(set([...path, name], blank(shape)));
    if (name) reveal([...path, name]);
    if (own.includes(name)) show({ notice: `"${name}" is here already.` });
  };
  const offered =
    kind &&
    (() =>
      namesOfKind(kind, path)
        .filter((name) => !names.includes(name))
        .map((name) => [name, ""]));
  const adder =
    !listed.length &&
    !includedPart(path) &&
    textBox("", add, {
      key: "adder",
      class: "adder",
      placeholder: kind ? "Add a name…" : `Add to ${label.toLowerCase()}: type a name…`,
      names: offered,
      "aria-label": `Add to ${label}`,
      "aria-description": help,
    });
  return [rows, adder];
}

function items(path, form, label, kind, help) {
  const list = Array.isArray(at(path)) ? at(path) : [];
  const [shape] = shapesOf(form.items);
  const rows = list.map((item, position) => {
    const [inner, name] = [[...path, position], `${label} ${position + 1}`];
    const title = isObject(item) ? String(item.label ?? item.name ?? name) : String(position + 1);
    const actions = removal(name, inner, () => remove(list.length > 1 ? inner : path));
    const change = (value) => edit(set(inner, value ?? ""));
    return field(inner, form.items, name, {
      kind,
      help,
      change,
      title,
      actions,
      ...folding(inner, shape, list.length, title),
    });
  });
  const add = () => {
    edit(list.length ? set([...path, list.length], blank(shape)) : put(path, [blank(shape)]));
    reveal([...path, list.length]);
  };
  return [
    rows,
    !includedPart(path) && button("Add", add, { "aria-label": `Add to ${label}`, "data-path": keyOf(path) }),
  ];
}

// An entry with keys of its own can be folded away, and starts so if it is one of many.
function folding(path, shape, count, title) {
  if (shape.type === "plain") return {};
  if (isNode(shape)) return { isOpen: false, title: [title, treeLink(path, shape), origin(path)] };
  const isOpen = view.opened.get(keyOf(path)) ?? count <= MOST_ENTRIES_OPEN;
  const toggle = () => {
    view.opened.set(keyOf(path), !isOpen);
    show({ entry: path });
  };
  const properties = {
    key: "fold",
    class: `quiet ${worstOf(findingsUnder(path))}`,
    "aria-expanded": String(isOpen),
    "aria-label": `Details of ${path.at(-1)}`,
  };
  return { isOpen, title: [button(isOpen ? "▾" : "▸", toggle, properties), title, origin(path)] };
}

export function origin(path) {
  const part = includedPart(path);
  return part && h("small", { class: "origin" }, `from ${part.file}`);
}

export function pair(path, form, label, kind, help) {
  return form.prefixItems.map((schema, position) => {
    const change = (value) => {
      const both = (Array.isArray(at(path)) && at(path).length === 2 ? at(path) : ["", ""]).with(position, value ?? "");
      edit(put(path, both.some((each) => each !== "") ? both : undefined));
    };
    return control([...path, position], shapesOf(schema)[0], {
      label: `${label}, ${position ? "to" : "from"}`,
      help,
      kind,
      change,
    });
  });
}
