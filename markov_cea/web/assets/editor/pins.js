// Shows each finding at the innermost field that holds its path.

import { asNumberIfOne, askUser } from "./controls.js";
import { edit, namesIn, set } from "./draft.js";
import { button, h } from "./markup.js";
import { startsWith } from "./paths.js";
import { findings } from "./results.js";
import { focusField } from "./view.js";

let shown = new Set();

export function unpinAll() {
  shown = new Set();
}

export const findingsUnder = (path) => findings().filter((each) => each.path && startsWith(each.path, path));
export const worstOf = (found) =>
  found.some((each) => each.level === "error") ? "error" : found.length ? "warning" : "";

// Shows the findings under this path that no field has shown yet, and that `isHere` accepts.
export function pins(path, isHere = () => true) {
  return findingsUnder(path)
    .filter((each) => !shown.has(each) && isHere(each.path.slice(path.length)))
    .map((finding) => {
      shown.add(finding);
      const { level, message, unknown } = finding;
      const offer = unknown && button(`Make ${unknown} a parameter`, () => makeParameter(finding));
      return h("p", { class: `pin ${level}` }, message, offer);
    });
}

async function makeParameter({ unknown, path }) {
  const value = await askUser(`Add the parameter "${unknown}".`, "Add", "Value");
  if (value && !namesIn("parameters").includes(unknown)) edit(set(["parameters", unknown], asNumberIfOne(value)));
  focusField(path);
}
