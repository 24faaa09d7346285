// A list of rows, such as a table's or a matrix's, as a grid that takes a paste from a spreadsheet.

import { askEditor, at, edit, set } from "./draft.js";
import { control } from "./fields.js";
import { button, h } from "./markup.js";
import { keyOf } from "./paths.js";
import { allowsNull, shapesOf } from "./schema.js";
import { focusField, show, view } from "./view.js";

const ROWS_AT_ONCE = 150;

export function grid(path, cellSchema, label) {
  const holder = path.slice(0, -1);
  const headings = [at([...holder, "states"]), at([...holder, "parameters"])].find(
    (each) => Array.isArray(each) && each.length,
  );
  const [shape] = shapesOf(cellSchema);
  const rows = () => (Array.isArray(at(path)) ? at(path) : []).map((row) => (Array.isArray(row) ? row : [row]));
  const width = Math.max(
    headings?.length ?? 2,
    ...rows()
      .slice(0, ROWS_AT_ONCE)
      .map((row) => row.length),
  );
  const height = headings ? Math.max(headings.length, rows().length) : rows().length + 1;
  const most = view.rowsShown.get(keyOf(path)) ?? ROWS_AT_ONCE;
  const empty = allowsNull(cellSchema) ? null : "";
  const heading = (column) =>
    String(headings?.[column] ?? (column ? `Value ${column}` : shape.isExpression ? "" : "Index"));
  const rowName = (row) => String(headings?.[row] ?? row + 1);

  // Writes a block of cells over the grid, from this row and column.
  const write = (block, top, left) => {
    const [old, wide] = [rows(), block.reduce((widest, row) => Math.max(widest, left + row.length), width)];
    const cell = (row, column) => {
      const cells = block[row - top];
      return (
        (cells && column >= left && column < left + cells.length ? cells[column - left] : old[row]?.[column]) ?? empty
      );
    };
    edit(
      set(
        path,
        count(Math.max(old.length, top + block.length)).map((row) => count(wide).map((column) => cell(row, column))),
      ),
    );
  };

  const paste = async (text, row, column) => {
    const answer = await askEditor("cells", { text });
    if (answer.errors) return show({ notice: answer.errors.join(" ") });
    const isKnown = (names) => keyOf(names) === keyOf(headings);
    if (answer.states && !isKnown(answer.states) && holder[0] !== "matrices") {
      return show({ notice: "The pasted headings must be those of the grid, in the same order." });
    }
    if (answer.states) {
      const states = !isKnown(answer.states) && set([...holder, "states"], answer.states);
      return edit(states, set(path, answer.rows)) && show({ notice: answer.warnings.join("; ") });
    }
    const hasHeadings = answer.has_headings && (!shape.isExpression || isKnown(answer.rows[0]));
    const block = answer.rows.slice(hasHeadings ? 1 : 0);
    const word = !shape.isExpression && block.flat().find((each) => typeof each === "string");
    const advice = "Copy only numbers, from a spreadsheet. A table with age bands or totals can be read from its file.";
    if (word) return show({ notice: `Nothing was pasted: "${word}" is not a number. ${advice}` });
    if (holder[0] === "matrices" && block.flat().some((each) => typeof each === "string" && headings?.includes(each)))
      return show({
        notice: "Nothing was pasted: copy the states both along the top and down the side, or not at all.",
      });
    // Whole rows at the top are a new table. To keep the old one's tail would splice two together.
    if (!headings && !row && !column && block[0]?.length >= width) edit(set(path, block));
    else if (block.length) write(block, row, column);
  };

  const cell = (row, column) =>
    h(
      "td",
      {},
      control([...path, row, column], shape, {
        label: `${label}: ${rowName(row)}, ${heading(column)}`,
        help: "Paste cells from a spreadsheet here, with or without their headings.",
        change: (value) =>
          at([...path, row, column]) === undefined
            ? write([[value]], row, column)
            : edit(set([...path, row, column], value ?? empty)),
        onkey: (event) => {
          const down = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
          if (down) focusField([...path, row + down, column]);
        },
        onpaste: (event) => {
          const text = event.clipboardData.getData("text/plain");
          if (!/[\t\n]/.test(text.trim())) return;
          event.preventDefault();
          paste(text, row, column);
        },
      }),
    );
  const removal = (text, name, rest) =>
    button(text, () => edit(rest()), { class: "quiet", "aria-label": `Remove ${name}` });
  const rowRemoval = (row) =>
    row < rows().length &&
    (!headings || row >= headings.length) &&
    removal("×", `row ${row + 1}`, () => ({ action: "remove", path: rows().length > 1 ? [...path, row] : path }));
  const columnRemoval = (column) =>
    column >= (headings?.length ?? 2) &&
    removal("×", `column ${column + 1}`, () =>
      set(
        path,
        rows().map((row) => row.toSpliced(column, 1)),
      ),
    );

  return [
    h(
      "div",
      { class: "grid" },
      h(
        "table",
        { "aria-label": label },
        h(
          "tr",
          {},
          h("td"),
          count(width).map((column) => h("th", { scope: "col" }, heading(column), columnRemoval(column))),
        ),
        count(Math.min(height, most)).map((row) =>
          h(
            "tr",
            {},
            h("th", { scope: "row" }, rowName(row)),
            count(width).map((column) => cell(row, column)),
            h("td", {}, rowRemoval(row)),
          ),
        ),
      ),
    ),
    height > most &&
      button(`Show more of the ${height - 1} rows`, () => {
        view.rowsShown.set(keyOf(path), most + ROWS_AT_ONCE);
        show();
      }),
    !headings && button("Add a column", () => write([[null]], 0, width)),
  ];
}

const count = (length) => [...Array(length).keys()];
