// The tabs, and the named fields of the question and of each tab.

import { $, all, element } from "./dom.js";
import { state } from "./state.js";

const ABOUT = new Map([
  ["frontier", "What each strategy costs and achieves. A line joins those on the cost-effectiveness frontier."],
  ["diagram", "How the model is built."],
  ["trace", "Where the cohort is as time passes."],
  ["curves", "The survival curves that each strategy runs on, after hazard ratios, floors and caps."],
  ["tornado", "Which inputs matter most, each moved across its range."],
  ["two-way", "The preferred strategy as two inputs change."],
  ["psa", "How certain the choice is, with all uncertain inputs sampled together."],
]);

// Each choice's default, for when the address does not name it.
let usual = {};

export function buildChoices(model) {
  const fill = (name, pairs) => {
    const select = $(`select[name=${name}]`);
    select.replaceChildren(...pairs.map(([value, text]) => element("option", { value }, text)));
    select.disabled = !pairs.length;
  };
  const ranged = model.inputs.filter((input) => input.range).map((input) => [input.name, input.label]);
  fill("scenario", [["", "Base case"], ...model.scenarios]);
  fill("cost", model.costs);
  fill("effect", model.effects);
  fill("versus", [["", "Incremental"], ...model.strategies.map((name) => [name, `Average, against ${name}`])]);
  fill("chain", [["", "Decision tree"], ...model.chains.map((name) => [name, `States of ${name}`])]);
  fill(
    "strategy",
    model.strategies.map((name) => [name, name]),
  );
  $("#tab-curves").hidden = !model.has_curves;
  fill("x", ranged);
  fill("y", ranged);
  usual = { ...model.usual, strategy: model.strategies[0] };
}

// Returns why a choice cannot have this value, or null if it can.
export function choiceFault(name, value) {
  if (name === "tab") return ABOUT.has(value) ? null : "there is no such tab";
  const field = all("select[name], input[name]").find((each) => each.name === name);
  if (!field) return "there is no such choice";
  if (field.type === "number") return typeof value === "number" ? null : "it must be a number";
  const isOffered = value !== "" && [...field.options].some((option) => option.value === value);
  return isOffered ? null : "the model does not offer it";
}

export function showChoices() {
  for (const field of all("select[name], input[name]")) {
    let value = state.get(field.name) ?? usual[field.name] ?? "";
    if (field.name === "discount" && typeof value === "number") value = Number((100 * value).toPrecision(12));
    if (field !== document.activeElement || field.dataset.shown !== String(value)) field.value = value;
    field.dataset.shown = value;
    field.classList.toggle("changed", state.has(field.name) && Boolean(field.closest("aside")));
  }
  const tab = state.get("tab");
  for (const button of all("[role=tab]")) {
    const isOpen = button.dataset.tab === tab;
    Object.assign(button, { ariaSelected: String(isOpen), tabIndex: isOpen ? 0 : -1 });
    if (isOpen) $("#panel").setAttribute("aria-labelledby", button.id);
  }
  for (const label of all("[data-for]")) label.hidden = label.dataset.for !== tab;
  $("#about").textContent = ABOUT.get(tab) ?? "";
}

export function listenToChoices(change) {
  for (const field of all("select[name], input[name]")) {
    field.addEventListener("change", () => {
      if (!field.reportValidity()) return;
      let value = field.type === "number" && field.value !== "" ? field.valueAsNumber : field.value;
      if (field.name === "discount" && value !== "") value = Number((value / 100).toPrecision(12));
      // A typed WTP is kept even if it equals the model's, which applies only to the default health outcome.
      const isUsual = value === "" || (field.name !== "wtp" && value === usual[field.name]);
      delete field.dataset.shown;
      change(field.name, isUsual ? null : value);
    });
  }
  for (const tab of all("[role=tab]")) {
    tab.setAttribute("aria-controls", "panel");
    tab.addEventListener("click", () => change("tab", tab.dataset.tab));
    tab.addEventListener("keydown", (event) => {
      const tabs = all("[role=tab]:not([hidden])");
      const index = tabs.indexOf(tab);
      const next = { ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      tabs.at(next).focus();
      tabs.at(next).click();
    });
  }
}
