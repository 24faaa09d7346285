// Asks again whenever the view or the model changes. What is not yet up to date is marked as busy.

import { buildChoices, choiceFault, listenToChoices, showChoices } from "./choices.js";
import { $, all, download, element, markOverflow, showMessages, showTable, watchOverflow } from "./dom.js";
import { buildInputs, filterInputs, showInputs } from "./inputs.js";
import { listenToSaving } from "./saving.js";
import { ask, latestOnlyQueue } from "./server.js";
import { dropStale, question, readAddress, state, writeAddress } from "./state.js";

const POLL_MS = 600;
// These take seconds, so they wait for a slider to rest.
const SLOW_TABS = new Set(["tornado", "two-way", "psa"]);
const REST_MS = 400;

const [tables, quickPlots, slowPlots] = [latestOnlyQueue(), latestOnlyQueue(), latestOnlyQueue()];
let model, table, plot, restTimer;
let dropped = [];
let turn = 0; // Counts changes; an answer belongs to the turn in which it was asked for.

function change(key, value) {
  if (value === null) state.delete(key);
  else state.set(key, value);
  if (key === "strategy") state.delete("branch");
  if (key === "discount") for (const name of model.rates) state.delete(`set.${name}`);
  update();
}

function update() {
  const askedAt = ++turn;
  showDropped([...dropped, ...dropStale(model, choiceFault)]);
  writeAddress();
  showChoices();
  showInputs(table);
  clearTimeout(restTimer);
  const view = question();
  if (view.tab !== plot?.tab) $("#figure").hidden = $("#plot-errors").hidden = true;
  $("#result").ariaBusy = $("#panel").ariaBusy = "true";
  $("#save-table").disabled = $("#save-plot").disabled = $("#save-details").disabled = true;
  tables(() => updateTable(view, askedAt));
}

function showDropped(messages) {
  dropped = messages;
  showMessages($("#dropped"), dropped);
}

async function updateTable(view, askedAt) {
  const answer = await ask("table", view);
  showRanking(answer);
  document.dispatchEvent(new Event("tablechange"));
  if (askedAt === turn) {
    $("#result").ariaBusy = "false";
    $("#save-table").disabled = Boolean(answer.errors);
    if (answer.errors) $("#panel").ariaBusy = "false";
  }
  if (answer.errors) return;
  const draw = () => updatePlot(view, askedAt);
  if (!SLOW_TABS.has(view.tab)) quickPlots(draw);
  else if (askedAt === turn) {
    restTimer = setTimeout(slowPlots, $("#figure").hidden ? 0 : REST_MS, async () => askedAt === turn && draw());
  }
}

function showRanking(answer) {
  showMessages($("#errors"), answer.errors);
  document.body.classList.toggle("failed", Boolean(answer.errors));
  $("#glance").textContent = answer.errors?.[0] ?? answer.decision;
  if (answer.errors) return;
  $("#glance").append(element("small", {}, headline(answer)));
  table = answer;
  $("#decision").replaceChildren(element("span", {}, answer.decision));
  $("#changes").textContent = answer.changes ? `Changed from the base case: ${answer.changes}` : "Base case";
  $("#wtp-unit").textContent = answer.wtp_unit;
  $("#rates").textContent = `Discount in force: ${answer.rates}`;
  const notes = answer.table.notes.filter((note) => note !== answer.decision);
  showTable($("#ranking"), { ...answer.table, notes }, (row) =>
    row === answer.preferred ? "preferred" : answer.statuses[row],
  );
  showMessages($("#warnings"), answer.warnings);
  showInputs(answer);
}

// The preferred strategy's totals and ICER, which move with a slider even while the decision stands.
function headline({ table: { columns }, preferred }) {
  const chosen = columns.filter(
    (each, at) => each.numeric && each.texts[preferred] && (at < 3 || each.heading === "ICER"),
  );
  return chosen.map((each) => `${each.heading} ${each.texts[preferred]}`).join(" · ");
}

async function updatePlot(view, askedAt) {
  const answer = await ask("plot", view);
  const image = answer.errors ? null : await decoded(answer.svg);
  // An outdated quick plot is shown, to keep the picture moving. An outdated slow one could be taken for the answer.
  if (askedAt !== turn && (SLOW_TABS.has(view.tab) || view.tab !== state.get("tab"))) return;
  const newWarnings = answer.warnings?.filter((warning) => !table.warnings.includes(warning));
  showMessages($("#plot-errors"), answer.errors ?? newWarnings);
  $("#figure").hidden = !image;
  if (image) showPlot({ ...answer, tab: view.tab }, image);
  if (askedAt !== turn) return;
  $("#panel").ariaBusy = "false";
  $("#save-plot").disabled = $("#save-details").disabled = false;
}

// Ready before it is shown, so that the plot does not blink.
async function decoded(svg) {
  const image = element("img", { id: "plot", src: URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" })) });
  await image.decode();
  return image;
}

function showPlot(answer, image) {
  plot = answer;
  const alt = `${$(`#tab-${plot.tab}`).textContent}: ${plot.table?.title ?? table.decision}`;
  URL.revokeObjectURL($("#plot").src);
  $("#plot").replaceWith(Object.assign(image, { alt, className: plot.tab }));
  markOverflow(image.parentElement);
  $("#numbers").hidden = $("#save-details").hidden = !plot.table;
  if (plot.table) showTable($("#details"), plot.table);
  if (plot.tab !== "two-way") return;
  // The inputs that the explorer picked stay, or the axes would change as a slider moves.
  state.set("x", plot.x).set("y", plot.y);
  writeAddress();
  showChoices();
}

export async function loadModel() {
  const answer = await ask("model", {});
  if (answer.errors) return showMessages($("#errors"), answer.errors);
  if (!model) readAddress(answer);
  model = answer;
  document.title = $("#title").textContent = model.title;
  $("#description").textContent = model.description;
  showMessages($("#mistakes"), model.findings);
  buildChoices(model);
  buildInputs(model, change);
  update();
}

async function watch() {
  try {
    const { version, outdated } = await (await fetch("/api/version")).json();
    // A server that has been started again may hold another model under the same version.
    if (outdated || version !== model?.version || !$("#offline").hidden) await loadModel();
    $("#offline").hidden = true;
  } catch {
    $("#offline").hidden = false;
  }
  setTimeout(watch, POLL_MS);
}

listenToChoices(change);
listenToSaving();
all(".scroll").forEach(watchOverflow);
$("#search").addEventListener("input", filterInputs);
$("#dismiss").addEventListener("click", () => showDropped([]));
$("#reset").addEventListener("click", () => {
  const tab = state.get("tab");
  state.clear();
  showDropped([]);
  change("tab", tab);
});
$("#jump").addEventListener("click", (event) => {
  event.preventDefault();
  $("#controls").scrollIntoView();
  $("select[name=scenario]").focus();
});
$("#save-table").addEventListener("click", () => download("results.csv", table.csv));
$("#save-details").addEventListener("click", () => download(`${plot.tab}.csv`, plot.csv));
$("#save-plot").addEventListener("click", () => download(`${plot.tab}.svg`, plot.svg));
addEventListener("hashchange", () => {
  if (!model) return;
  readAddress(model);
  showDropped([]);
  update();
});
watch();
