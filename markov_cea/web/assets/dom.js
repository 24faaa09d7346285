// Users' text enters the page only as text nodes and properties, never as markup.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export function showMessages(box, messages = []) {
  box.hidden = !messages.length;
  box.querySelector("ul").replaceChildren(...messages.map((text) => element("li", {}, text)));
}

export function showTable(box, { title, columns, notes }, rowClass = () => "") {
  const cell = (tag, column, text) => element(tag, { className: column.numeric ? "number" : "" }, text);
  const rows = (columns[0]?.texts ?? []).map((_, row) =>
    element("tr", { className: rowClass(row) }, ...columns.map((column) => cell("td", column, column.texts[row]))),
  );
  const head = element("thead", {}, element("tr", {}, ...columns.map((each) => cell("th", each, each.heading))));
  // The frame stays, and with it the focus and how far it is scrolled.
  const frame = box.querySelector(".scroll");
  frame.replaceChildren(element("table", { ariaLabel: title }, head, element("tbody", {}, ...rows)));
  for (const note of box.querySelectorAll(".note")) note.remove();
  box.append(...notes.map((note) => element("p", { className: "note" }, note)));
  markOverflow(frame);
}

// Phones show no scroll bar, so a frame says itself that there is more to the side.
export function markOverflow(frame) {
  frame.classList.toggle("wide", frame.scrollWidth > frame.clientWidth + 1);
  frame.classList.toggle("more", frame.scrollWidth > frame.clientWidth + frame.scrollLeft + 1);
}

export function watchOverflow(frame) {
  frame.after(element("p", { className: "sideways", ariaHidden: "true" }, "Scroll sideways for more →"));
  frame.addEventListener("scroll", () => markOverflow(frame));
  new ResizeObserver(() => markOverflow(frame)).observe(frame);
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}
