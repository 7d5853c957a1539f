// One table as it was read: its first rows, and each column's meaning in a menu.

import { el } from "../lib/dom.js";
import { capitalized, counted, printable } from "../lib/format.js";
import { card, idText, menu } from "../lib/widgets.js";
import { KINDS, answer, draft } from "./draft.js";

const IGNORE = "ignore";
const ID_PART = "id-part"; // as `id`, but beside the columns that are the id already
const IN_MANY_COLUMNS = ["ranking", "preferences", "exclude", "conflicts", "grid"];
const COLUMNS_AT_ONCE = 50;
const HEADER_ROWS = 8; // that are offered below the present one

const shownColumns = new Map(); // by table
let latest = null; // the menu that was last changed, and the columns as they were before that

export function tableCard(table, changed) {
  const { table: kind, file, sheet, row_count, columns, rows } = table;
  const shown = shownColumns.get(kind) ?? COLUMNS_AT_ONCE;
  const onclick = () => {
    shownColumns.set(kind, shown + COLUMNS_AT_ONCE);
    changed();
  };
  const strip = el(
    "ul.column-strip",
    { ariaLabel: "Columns" },
    columns.slice(0, shown).map((column, at) => columnItem(table, column, at, changed)),
  );
  strip.style.setProperty("--rows", 2 + rows.length);
  const some = rows.length < row_count ? `the first ${rows.length} of ` : "";
  const element = card(
    KINDS[kind][0],
    [idText(sheet ?? file), ` · ${some}${counted(row_count, "row")}`],
    strip,
    el(
      "div.row.below-columns",
      headerMenu(table, changed),
      columns.length > shown &&
        el("button.link", { onclick }, `and ${counted(columns.length - shown, "more column")}`),
    ),
  );
  element.dataset.key = kind;
  return element;
}

const nameOf = ({ heading, letters }) => heading || `Column ${letters}`;

/** A column can become only the attribute or the rule of its own name, or menus would be endless. */
function suits(meaning, { field, heading }) {
  const [, name] = meaning.match(/^(?:attributes|requires)\.(.*)/s) ?? [];
  const letters = (text) => text.normalize("NFKC").toLowerCase().replace(/[\s_]/g, "");
  return !name || meaning === field || [name, meaning].map(letters).includes(letters(heading));
}

function columnItem(table, column, at, changed) {
  const { field } = column;
  const choices = Object.entries(table.meanings)
    .filter(([value]) => suits(value, column))
    .flatMap(([value, label]) => [
      [value, printable(capitalized(label.replace(/^the (task|worker)'s /, "")))],
      ...(value === "id" ? [[ID_PART, "Id, joined with the other id columns"]] : []),
    ]);
  const onchange = ({ target }) => {
    giveMeaning(table, column, target.value, target.selectedOptions[0].text);
    changed();
  };
  const isLatest = latest?.key === keyOf(table, column) && latest.answer === draft.answers.at(-1);
  return el(
    field === null ? "li.open" : field === IGNORE ? "li.ignored" : "li.used",
    { data: { key: column.letters } },
    el("b", idText(nameOf(column))),
    menu(
      [...(field === null ? [["", "Choose…"]] : []), ...choices],
      isLatest ? latest.meaning : (field ?? ""),
      {
        ariaLabel: `What the column ${printable(nameOf(column))} means`,
        className: field === null ? "wanted" : "",
        onchange,
      },
    ),
    table.rows.map(({ cells }) => el("span.cell", { title: cells[at] }, printable(cells[at]))),
  );
}

const keyOf = (table, column) => JSON.stringify([table.table, column.reference]);

/**
 * Naming one column for a field stops the reader from finding others, so all of them are named.
 * Arrow keys pass through a menu's other meanings, which must leave no trace on the other columns.
 */
function giveMeaning(table, column, meaning, label) {
  if (!meaning) return;
  const key = keyOf(table, column);
  const goesOn = latest?.key === key && latest.answer === draft.answers.at(-1);
  const before = goesOn ? latest.before : table.columns;
  const field = meaning === ID_PART ? "id" : meaning;
  const shares = meaning === ID_PART || IN_MANY_COLUMNS.includes(field);
  const entries = before.flatMap(({ reference, field: was }) => {
    if (reference === column.reference) return [[field, reference]];
    return was === field && field !== IGNORE ? [[shares ? field : IGNORE, reference]] : [];
  });
  const options = { column: entries.map(([name, where]) => `${table.table}.${name}=${where}`) };
  answer({ key, text: `The column '${nameOf(column)}':`, label, options });
  latest = { key, before, meaning, answer: draft.answers.at(-1) };
}

function headerMenu({ table, header_row, above, rows, columns }, changed) {
  const header = { number: header_row, cells: columns.map(({ heading }) => heading) };
  const seen = new Map([...above, header, ...rows].map(({ number, cells }) => [number, cells]));
  const near = Array.from({ length: HEADER_ROWS }, (_, at) => header_row + at + 1); // skipped ones too
  const choices = [...new Set([...seen.keys(), ...near])]
    .sort((one, other) => one - other)
    .map((row) => {
      const start = (seen.get(row) ?? []).filter(Boolean).join(", ");
      return [
        `${row}`,
        row ? printable(`${row}${start && ": "}${start.replace(/^(.{40}).+/su, "$1…")}`) : "none",
      ];
    });
  const onchange = ({ target: { value } }) => {
    const options = { header_row: [`${table}=${value}`] };
    answer({
      key: `header of ${table}`,
      text: `The headings of the ${table}:`,
      label: `in row ${value}`,
      options,
    });
    changed();
  };
  return el(
    "label.row",
    el("small.muted", "The headings are in row"),
    menu(choices, `${header_row}`, { onchange }),
  );
}
