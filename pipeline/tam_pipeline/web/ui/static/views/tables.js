// Saying what each table of an upload holds, and how to read it.

import { go } from "../lib/address.js";
import { el, instead, update } from "../lib/dom.js";
import { capitalized, printable } from "../lib/format.js";
import { editing, sendFiles } from "../lib/uploads.js";
import { card, heading, idText, note, noteArea } from "../lib/widgets.js";
import { TABLES, draftProblem, dropArea } from "../parts/drop.js";

// The reader's messages name the flags of `tam submit`, so each setting has its flag's name.
// `choices` makes a menu, `lines` takes a value on each line, and `on` is a switch.
const SETTINGS = [
  { group: "overrides", name: "id", hint: "The round's id" },
  { group: "overrides", name: "mechanism", hint: "Such as tam-tier" },
  { group: "overrides", name: "priority", hint: "Which task wins a tie, such as fair" },
  {
    group: "options",
    name: "repeats",
    hint: "Which row of a repeated id counts",
    choices: ["first", "last"],
  },
  {
    group: "options",
    name: "suspect_rows",
    hint: "Rows that look like totals",
    choices: ["skip", "keep"],
  },
  { group: "options", name: "decimal", hint: "The decimal mark", choices: ["point", "comma"] },
  { group: "options", name: "percent_scale", hint: "The number for 100%", choices: ["100", "1"] },
  {
    group: "options",
    name: "column",
    hint: "One on each line, such as tasks.id=Email",
    lines: true,
  },
  {
    group: "options",
    name: "accept",
    hint: "The bids that accept, best first, one on each line",
    lines: true,
  },
  { group: "options", name: "ranked", hint: "Read an order as a ranking", on: true },
];

export function tablesView() {
  const draft = (editing.draft ??= { files: [] });
  const notes = noteArea();
  const onsubmit = instead(() => {
    const problem = draftProblem(draft);
    if (problem) update(notes, note("bad", problem));
    else sendFiles(structuredClone(draft));
  });
  const settings = el(
    "details",
    { open: Boolean(draft.options || draft.overrides) },
    el("summary", "How to read them"),
    el(
      "div.settings",
      SETTINGS.map((setting) => settingField(draft, setting)),
    ),
  );
  const form = el(
    "form.stack",
    { onsubmit },
    el(
      "ul.files",
      draft.files.map((entry) => fileRow(draft, entry)),
    ),
    dropArea("Add a table", "CSV, TSV, or a workbook with one sheet"),
    settings,
    notes,
    el("div.row", el("button.primary", "Submit the round")),
  );
  return [heading("Submit tables"), card("Tables", "Together they make one round.", form)];
}

function fileRow(draft, entry) {
  const name = printable(entry.file.name);
  const kinds = Object.keys(TABLES).reverse();
  const onchange = ({ target }) => (entry.table = target.value);
  const menu = () =>
    menuOf(kinds, entry.table, "Choose…", { ariaLabel: `What ${name} holds`, onchange });
  const onclick = () => {
    draft.files = draft.files.filter((each) => each !== entry);
    go("#/tables");
  };
  const remove = el(
    "button.quiet",
    { type: "button", ariaLabel: `Remove ${name}`, onclick },
    "Remove",
  );
  return el("li.row", idText(entry.file.name), entry.table !== undefined && menu(), remove);
}

function menuOf(values, chosen, blank, properties) {
  const option = (value) =>
    el(
      "option",
      { value, selected: value === chosen },
      capitalized(value.replace("_", " ") || blank),
    );
  return el("select", properties, ["", ...values].map(option));
}

function settingField(draft, { group, name, hint, choices, lines, on }) {
  const value = draft[group]?.[name];
  const oninput = ({ target }) => {
    const text = target.value.trim();
    const given = on ? target.checked : lines && text ? text.split(/\s*\n\s*/) : text;
    draft[group] = { ...draft[group], [name]: given || undefined };
  };
  let control = el("input", { value: value ?? "", autocapitalize: "off", oninput });
  if (choices) control = menuOf(choices, value, "Not set", { oninput });
  if (lines) control = el("textarea", { value: value?.join("\n") ?? "", rows: 2, oninput });
  if (on) control = el("input", { type: "checkbox", checked: Boolean(value), oninput });
  return el(
    "label",
    el("code", `--${name.replace("_", "-")}`),
    " ",
    el("small.muted", hint),
    control,
  );
}
