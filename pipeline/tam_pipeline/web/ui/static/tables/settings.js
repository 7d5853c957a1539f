// The options of `tam solve` that are not about one file or column, in words.

import { el } from "../lib/dom.js";
import { idField, menu } from "../lib/widgets.js";
import { draft, forget, options } from "./draft.js";

const ASK = ["", "Ask me"];

// Each has its `name` among the reader's options, or among the round's `own` fields. `choices` make
// a menu, `on` a switch, and anything else is typed.
const MAIN = [
  {
    name: "priority",
    own: true,
    label: "Who goes first where room is short",
    choices: [
      ["", "By default, the earlier row"],
      ["first", "The earlier row"],
      ["last", "The later row"],
      ["lottery", "Draw lots"],
      ["fair", "Requesters take turns"],
    ],
  },
  { name: "id", own: true, label: "A name for this round", hint: "Optional, such as clubs-autumn" },
];
const FURTHER = [
  { name: "seed", own: true, label: "The seed, which makes a draw repeatable", hint: "Any text" },
  {
    name: "mechanism",
    label: "The mechanism",
    choices: [
      ["", "Whichever suits the tables"],
      ...[
        "tam-ii",
        "tam-in",
        "tam-nn",
        "tam-tier",
        "tam-plan",
        "tam-requester",
        "tam-share",
        "greedy-value",
        "greedy-density",
      ].map((name) => [name, name]),
    ],
  },
  {
    name: "unknown_workers",
    label: "A wish for a worker who is not listed",
    choices: [ASK, ["ignore", "Leave that wish out"]],
  },
  {
    name: "repeats",
    label: "Someone who has several rows",
    choices: [ASK, ["last", "The last row counts"], ["first", "The first row counts"]],
  },
  {
    name: "suspect_rows",
    label: "Rows that look like totals or headings",
    choices: [ASK, ["skip", "Skip them"], ["keep", "Read them"]],
  },
  {
    name: "accept",
    list: true,
    label: "The answers that mean yes, best first",
    hint: "Such as keen,fine or 5..3",
  },
  {
    name: "decimal",
    label: "The decimal mark",
    choices: [ASK, ["point", "A point: 1.5"], ["comma", "A comma: 1,5"]],
  },
  {
    name: "percent_scale",
    label: "A plain number among percentages",
    choices: [ASK, ["100", "62 means 62%"], ["1", "0.62 means 62%"]],
  },
  {
    name: "encoding",
    label: "The encoding of text files",
    hint: "Such as windows-1250 or shift_jis",
  },
  { name: "ranked", on: true, label: "Read any order as a ranking, such as yes before maybe" },
  { name: "accept_all", on: true, label: "A task that states no wish takes any worker" },
];

/** Returns the fields, and a function that shows in them what answers have set. */
export function settingFields(changed) {
  const controls = new Map();

  function field(setting) {
    const { name, own, label, hint, choices, on, list } = setting;
    const onchange = ({ target }) => {
      const value = on ? target.checked : target.value.trim();
      if (!own) forget((answer) => name in answer.options);
      draft[own ? "overrides" : "options"][name] = value ? (list ? [value] : value) : undefined;
      changed();
    };
    let control = idField(null, { placeholder: hint, onchange });
    if (choices) control = menu(choices, "", { onchange });
    if (on) control = el("input", { type: "checkbox", onchange });
    controls.set(setting, Object.assign(control, { name }));
    return on ? el("label.switch", control, label) : el("label", el("span", label), control);
  }

  function show() {
    for (const [{ name, own, on }, control] of controls) {
      const value = (own ? draft.overrides : options())[name];
      if (on) control.checked = Boolean(value);
      else if (control !== document.activeElement) control.value = `${value ?? ""}`;
    }
  }

  const further = el(
    "details",
    el("summary", "More settings"),
    el("div.settings", FURTHER.map(field)),
  );
  return { elements: [el("div.settings", MAIN.map(field)), further], show };
}
