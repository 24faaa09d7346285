// A field for each input, and a slider for each that has a range.

import { $, element } from "./dom.js";
import { state } from "./state.js";

let rows = [];
let rates = [];
// The parameters of the curves that are not chosen.
let unchosen = [];

export function buildInputs(model, change) {
  rates = model.rates;
  const rank = (input) => (input.options ? -1 : input.range ? 0 : input.formula ? 2 : 1);
  rows = [...model.inputs].sort((a, b) => rank(a) - rank(b)).map((input, index) => makeRow(input, index, change));
  $("#inputs").replaceChildren(...rows.map((row) => row.box));
}

function makeRow(input, index, change) {
  const key = `set.${input.name}`;
  const id = `input-${index}`;
  const field = input.options
    ? element("select", { id }, ...input.options.map((option) => element("option", { value: option }, option)))
    : element("input", { type: "number", step: "any", id, placeholder: "varies" });
  field.addEventListener("change", () => {
    if (input.options) change(key, field.value);
    else if (field.validity.badInput) field.reportValidity();
    else change(key, field.value === "" ? null : field.valueAsNumber);
  });
  const undo = element("button", { type: "button", className: "undo", ariaLabel: `Reset ${input.label}` }, "Reset");
  undo.addEventListener("click", () => {
    change(key, null);
    field.focus();
  });
  const details = [
    input.unit,
    input.basis !== "published" && input.basis,
    input.formula && `= ${input.formula}`,
  ].filter(Boolean);
  const label = element(
    "label",
    { htmlFor: field.id, title: [input.name, input.source].filter(Boolean).join("\n") },
    input.label,
  );
  const words = element("div", {}, label, details.length && element("small", {}, details.join(" · ")));
  const slider = input.range && makeSlider(input, (value) => change(key, value));
  const ends = input.range?.map((end) =>
    element("small", {}, end.toLocaleString("en", { maximumSignificantDigits: 4 })),
  );
  const box = element(
    "div",
    { className: "input" },
    words,
    undo,
    field,
    slider && element("div", { className: "slider" }, ends[0], slider, ends[1]),
  );
  box.dataset.name = input.name;
  return { input, key, box, field, slider, undo };
}

function makeSlider({ label, value, range: [low, high] }, slide) {
  // About a hundred round steps; whole ones for a count or an age.
  const isWhole = [low, high, value].every(Number.isInteger) && (high - low >= 10 || (low >= 1 && value > 1));
  const step = Math.max(isWhole ? 1 : 0, Number(`1e${Math.floor(Math.log10(Math.abs(high - low) / 30))}`));
  const tidy = (number) => Number(number.toPrecision(12));
  const [min, max] = [tidy(Math.floor(tidy(low / step)) * step), tidy(Math.ceil(tidy(high / step)) * step)];
  const slider = element("input", { type: "range", min, max, step, ariaLabel: label });
  slider.addEventListener("input", () => slide(Math.min(high, Math.max(low, slider.valueAsNumber))));
  return slider;
}

// Shows each input's value in the latest result, so that a formula follows the inputs that it reads.
export function showInputs(result) {
  const values = result?.values;
  unchosen = result?.unchosen ?? [];
  for (const { input, key, box, field, slider, undo } of rows) {
    const override = state.get(key);
    const computed = values && Object.hasOwn(values, input.name) ? values[input.name] : input.value;
    const value = typeof override === "number" || (input.options && override) ? override : computed;
    const isExact = value === override || input.options;
    const text = value === null ? "" : String(isExact ? value : Number(value.toPrecision(input.formula ? 6 : 12)));
    // What someone is typing stays until its own value changes.
    if (field !== document.activeElement || field.dataset.shown !== text) field.value = text;
    field.dataset.shown = text;
    if (slider && value !== null) Object.assign(slider, { value, ariaValueText: text });
    box.classList.toggle("changed", state.has(key));
    undo.hidden = !state.has(key);
    for (const control of [field, slider].filter(Boolean)) {
      control.disabled = rates.includes(input.name) && state.has("discount");
    }
  }
  filterInputs();
}

export function filterInputs() {
  const words = $("#search").value.toLowerCase().split(/\s+/);
  for (const { input, key, box } of rows) {
    // A model's only discount rate has its control already, among the choices.
    const isTheDiscount = rates.length === 1 && rates[0] === input.name && !state.has(key);
    const isIdle = isTheDiscount || (unchosen.includes(input.name) && !state.has(key));
    box.hidden = isIdle || !words.every((word) => `${input.label} ${input.name}`.toLowerCase().includes(word));
  }
  $("#no-inputs").hidden = rows.some((row) => !row.box.hidden);
}
