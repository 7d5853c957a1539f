// What the files leave open, as choices, and the answers so far.

import { el } from "../lib/dom.js";
import { action } from "../lib/follow.js";
import { capitalized, printable } from "../lib/format.js";
import { prose } from "../lib/widgets.js";
import { answer, answersInForce, forget } from "./draft.js";

export function questionList(questions, changed) {
  return questions.map(({ place, text, choices }) => {
    const key = JSON.stringify([place, text]);
    const choose = ({ label, options }) =>
      action("button", printable(capitalized(label)), () => {
        answer({ key, text: capitalized(text), label, options });
        changed(true);
      });
    return el(
      "fieldset.question",
      { data: { key } },
      el("legend", el("small.muted", printable(place)), el("p", prose(capitalized(text)))),
      el("div.row", choices.map(choose)),
    );
  });
}

export function answerList(changed) {
  return answersInForce().map(({ key, text, label }) => {
    const undo = action("button.quiet", "Undo", () => {
      forget((each) => each.key === key);
      changed(true);
    });
    undo.ariaLabel = printable(`Undo: ${label}`);
    const said = el(
      "p",
      el("span.muted", prose(text)),
      " ",
      el("b", printable(capitalized(label))),
    );
    return el("li", { data: { key } }, said, undo);
  });
}
