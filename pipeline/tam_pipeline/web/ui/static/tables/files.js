// The draft's files, and which table each file or sheet holds.

import { el } from "../lib/dom.js";
import { printable } from "../lib/format.js";
import { idText, menu, note } from "../lib/widgets.js";
import { KINDS, UNUSED, draft, removeFile } from "./draft.js";

const CHOICES = [
  ["", "Choose…"],
  ...Object.entries(KINDS).map(([kind, [label]]) => [kind, label]),
  [UNUSED, "Not used"],
];

/** `troubles` maps a file to why it must be added again. `changed(focusLost)` follows any change. */
export function fileList(troubles, changed) {
  function holdsMenu(name, part) {
    const onchange = ({ target }) => {
      part.holds = target.value;
      changed();
    };
    const properties = { ariaLabel: `What ${printable(name)} holds`, onchange };
    return Object.assign(menu(CHOICES, part.holds, properties), {
      className: part.holds ? "" : "wanted",
    });
  }

  function fileRow(file) {
    const onclick = () => {
      removeFile(file);
      changed(true);
    };
    const remove = el(
      "button.quiet",
      { ariaLabel: `Remove ${printable(file.name)}`, onclick },
      "Remove",
    );
    const [only] = file.parts.length === 1 ? file.parts : [];
    const sheetRow = (part) =>
      el(
        "div.row.sheet",
        el("span.name", el("span.muted", "Sheet "), idText(part.sheet)),
        holdsMenu(part.sheet, part),
      );
    return el(
      "li",
      { data: { key: file.name } },
      el("div.row", el("b.name", idText(file.name)), remove, only && holdsMenu(file.name, only)),
      !only && file.parts.map(sheetRow),
      troubles.has(file) && note("bad", troubles.get(file)),
    );
  }
  return draft.files.map(fileRow);
}
