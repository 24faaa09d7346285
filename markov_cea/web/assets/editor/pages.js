// The editor's pages. Those without a drawing of their own are forms, made from the schema.

import { at } from "./draft.js";
import { content, keys } from "./form.js";
import { h } from "./markup.js";
import { pins } from "./pins.js";
import { format, helpOf, shapesOf } from "./schema.js";

export const PAGES = {
  tree: "Tree",
  parameters: "Parameters",
  outcomes: "Outcomes",
  chains: "Chains",
  subtrees: "Subtrees",
  tables: "Tables",
  matrices: "Matrices",
  scenarios: "Scenarios",
  settings: "Settings",
};

export const pageOf = (path) => (Object.hasOwn(PAGES, path[0]) ? path[0] : "settings");

export function formPage(page) {
  const schema = format.schema.properties[page];
  const fields = schema
    ? content([page], shapesOf(schema)[0], PAGES[page], null, helpOf(schema))
    : keys([], format.schema, {
        usual: ["title", "description", "currency", "analysis"],
        hidden: [...Object.keys(PAGES), ...(at(["format"]) === 1 ? ["format"] : [])],
      });
  const about = schema
    ? helpOf(schema.additionalProperties)
    : "The title, the question that is asked, and every other part of the model.";
  return h(
    "div",
    { class: "sheet form", key: page },
    h("p", { class: "note" }, about),
    h("div", {}, schema && pins([page], (rest) => !rest.length)),
    fields,
  );
}
