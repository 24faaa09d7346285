// Reads the format's JSON Schema, from which every field of the editor is made.

import { isObject } from "./paths.js";

export const format = { schema: null, functions: [], clocks: [] };

export const definition = (name) => ({ ...format.schema.$defs[name], name });
export const isMap = (form) => isObject(form.additionalProperties);

function forms(schema) {
  if (schema.$ref) return [definition(schema.$ref.split("/").at(-1))];
  const others = !schema["x-expression"] && (schema.anyOf ?? schema.oneOf);
  return others ? others.flatMap(forms) : [schema];
}

// The key whose fixed word tells this form of an object from its others, such as a distribution's "type".
const tagOf = (form) => Object.entries(form.properties ?? {}).find(([, each]) => typeof each.const === "string");

export const allowsNull = (schema) => forms(schema).some((form) => form.type === "null");

// Lists the shapes that a value may take. All its plain forms make one shape, since one field can take them.
export function shapesOf(schema) {
  const all = forms(schema).filter((form) => form.type !== "null");
  const isPlain = (form) => form.type !== "object" && form.type !== "array";
  const plain = all.filter(isPlain);
  const words = plain.flatMap((form) => form.enum ?? ("const" in form ? [form.const] : []));
  const one = {
    type: "plain",
    title: words.length ? "in short" : "one",
    words,
    isClosed: plain.every((form) => form.enum || "const" in form),
    isFlag: plain.every((form) => form.type === "boolean"),
    isExpression: plain.some((form) => form["x-expression"]),
    takesNumbers: plain.some((form) => form["x-expression"] || form.type === "number" || form.type === "integer"),
  };
  const titleOf = (form) =>
    tagOf(form)?.[1].const.concat(plain.length ? ", in full" : "") ??
    (form.type === "array" ? "a list" : isMap(form) ? "several" : "in full");
  return [
    ...(plain.length ? [one] : []),
    ...all.filter((form) => !isPlain(form)).map((form) => ({ ...form, title: titleOf(form) })),
  ];
}

export function fits(shape, value) {
  if (shape.type === "array") return Array.isArray(value);
  if (shape.type === "plain") return typeof value !== "object" || value === null;
  const [key, tag] = tagOf(shape) ?? [];
  return isObject(value) && (!key || value[key] === tag.const);
}

export const isTag = (form, key) => tagOf(form)?.[0] === key;

// Returns the least value of this shape, with what can be kept of the `old` one. It invents no number.
export function blank(shape, old) {
  const isText = typeof old === "string" && old !== "";
  if (shape.type === "plain") return shape.isClosed ? shape.words[0] : "";
  if (shape.type === "array")
    return shape.prefixItems?.map(() => "") ?? (isText && shapesOf(shape.items)[0].type === "plain" ? [old] : []);
  if (isMap(shape))
    return Object.fromEntries([isText || Array.isArray(old) ? old : []].flat().map((name) => [name, 1]));
  const kept = Object.entries(isObject(old) ? old : {}).filter(
    ([key]) => key in shape.properties && !isTag(shape, key),
  );
  const needed = (shape.required ?? []).flatMap((key) => {
    const [inner] = shapesOf(shape.properties[key]);
    return inner.type !== "plain" || inner.words.length === 1 ? [[key, blank(inner)]] : [];
  });
  return Object.fromEntries([...needed, ...kept]);
}

export function labelOf(key, schema) {
  const text = (schema.title ?? key).replaceAll("_", " ");
  return text[0].toUpperCase() + text.slice(1).toLowerCase();
}

// Descriptions put keys in backticks.
export const helpOf = (schema) => (schema.description ?? shapesOf(schema)[0].description ?? "").replaceAll("`", '"');
