// The names that a field can offer, each with a few words on what it is.

import { all } from "../dom.js";
import { at, draft, namesIn } from "./draft.js";
import { isObject, keysOf } from "./paths.js";
import { format } from "./schema.js";

const VALUES = { parameters: "parameter", valuations: "valuation", attributes: "attribute", trackers: "tracker" };
const CALLS = { tables: "table", functions: "function" };

// Lists the names of one kind, as the schema's "x-names" has it, for the field at this path.
export function namesOfKind(kind, path) {
  if (kind === "strategies") return all("select[name=strategy] option").map((option) => option.value);
  if (kind !== "states") return namesIn(kind);
  const entered = path.includes("start") ? at([...path.slice(0, path.lastIndexOf("start")), "markov"]) : undefined;
  const chains = path[0] === "chains" ? [path[1]] : entered ? [entered] : namesIn("chains");
  return [...new Set(chains.flatMap((chain) => keysOf(at(["chains", chain, "states"]))))];
}

function setNames(value) {
  if (Array.isArray(value)) return value.flatMap(setNames);
  return isObject(value) ? [...keysOf(value.set), ...Object.values(value).flatMap(setNames)] : [];
}

export function expressionNames() {
  const listed = (sections, end) =>
    Object.entries(sections).flatMap(([section, noun]) =>
      namesIn(section).map((name) => [name + end, String(at([section, name, "label"]) ?? noun)]),
    );
  const names = [
    ...listed({ ...VALUES, curves: "curve" }, ""),
    ...setNames(draft.data).map((name) => [name, "set on a branch"]),
    ...format.clocks.map((name) => [name, "in a chain"]),
    ...listed(CALLS, "("),
    ...format.functions.map((name) => [`${name}(`, "function"]),
  ];
  return [...new Map(names.toReversed())].toReversed();
}
