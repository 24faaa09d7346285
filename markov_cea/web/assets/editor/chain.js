// Beside an open chain: its transition matrix at a chosen cycle, and its state graph.

import { textBox } from "./controls.js";
import { at } from "./draft.js";
import { isContinuous } from "./items.js";
import { button, h } from "./markup.js";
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
  const title = isContinuous(chain)
    ? `Yearly rates${at(["chains", chain, "strata"]) ? ", first stratum" : ""}`
    : "Transition matrix";
  // Long names would push most columns out of sight, so the columns then go by the rows' numbers.
  const isLong = found?.states.join("").length > 30;
  const reason = results.errors.length ? "It is shown once the errors are fixed." : "There is none to show here.";
  return h(
    "section",
    { id: "chain", class: view.isChainWide && "wide", "aria-label": `Chain ${chain}`, tabindex: 0 },
    h(
      "h2",
      {},
      title,
      button(view.isChainWide ? "Narrower" : "Wider", () => show({ isChainWide: !view.isChainWide }), {
        key: "width",
        class: "quiet",
      }),
    ),
    !isContinuous(chain) &&
      h("div", { class: "clocks" }, clock("Cycle", "cycle"), clock("Cycles in the state", "stateCycle")),
    view.stateCycle > view.cycle &&
      h("p", { class: "note" }, `Nobody has been in a state for more than ${view.cycle} cycles yet, so that is shown.`),
    found
      ? h(
          "div",
          { class: "grid", tabindex: 0 },
          h(
            "table",
            { "aria-label": title },
            h(
              "tr",
              {},
              h("th", { scope: "row" }, "From ↓ to →"),
              found.states.map((state, to) => h("th", { scope: "col", title: state }, isLong ? String(to + 1) : state)),
            ),
            found.rows.map((row, from) =>
              h(
                "tr",
                {},
                h("th", { scope: "row", title: found.states[from] }, isLong && `${from + 1} `, found.states[from]),
                row.map((cell) => h("td", {}, cell)),
              ),
            ),
          ),
        )
      : h("p", { class: "note", key: "reason" }, reason),
    graph &&
      h("img", {
        src: graph,
        alt: `The states of ${chain}, and the moves between them`,
        class: results.errors.length > 0 && "old",
      }),
  );
}
