// Beside an open chain: its transition matrix at a chosen cycle, and its state graph.

import { textBox } from "./controls.js";
import { at } from "./draft.js";
import { h } from "./markup.js";
import { graphAddress, matrix, results } from "./results.js";
import { show, view } from "./view.js";

const MOST_CYCLES = 50000;

function clock(label, key) {
  const commit = (text) => show({ [key]: Math.min(Math.max(Math.round(Number(text)) || 0, 0), MOST_CYCLES) });
  const onchange = ({ target }) => {
    target.shown = target.value;
    commit(target.value);
  };
  return h("label", {}, label, textBox(view[key], commit, { type: "number", min: 0, max: MOST_CYCLES, onchange }));
}

export function chainPanel(chain) {
  const [found, graph] = [matrix(), graphAddress(chain)];
  const isContinuous = at(["chains", chain, "cycle"]) === "continuous";
  const title = isContinuous ? "Yearly rates" : "Transition matrix";
  const reason = results.errors.length ? "It is shown once the mistakes are mended." : "There is none to show here.";
  return h("section", { id: "chain", "aria-label": `Chain ${chain}`, tabindex: 0 },
    h("h2", {}, title),
    !isContinuous && h("div", { class: "clocks" }, clock("Cycle", "cycle"), clock("Cycles in the state", "stateCycle")),
    view.stateCycle > view.cycle && h("p", { class: "note" }, `Nobody has been in a state for more than ${view.cycle} cycles yet, so that is shown.`),
    found
      ? h("div", { class: "grid", tabindex: 0 }, h("table", { "aria-label": title },
          h("tr", {}, h("th", {}, "From"), found.states.map((state) => h("th", { scope: "col", title: state }, state))),
          found.rows.map((row, from) => h("tr", {}, h("th", { scope: "row", title: found.states[from] }, found.states[from]), row.map((cell) => h("td", {}, cell))))))
      : h("p", { class: "note", key: "reason" }, reason),
    graph && h("img", { src: graph, alt: `The states of ${chain}, and the moves between them`, class: results.errors.length > 0 && "old" }));
}
