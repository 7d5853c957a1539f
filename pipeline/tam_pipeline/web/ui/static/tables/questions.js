// What the files leave open, as choices, and the answers so far.

import { el } from "../lib/dom.js";
import { action } from "../lib/follow.js";
import { capitalized, printable } from "../lib/format.js";
import { prose } from "../lib/widgets.js";
import { answer, answersInForce, forget, sourceOf } from "./draft.js";

// The reader would give each worker room for one, which is seldom what a form's owner means.
const NO_WORKERS = {
  place: "There is no table of workers",
  text: "How much room does each worker have? Add a table that lists them, with a column for it.",
  choices: [{ label: "Each one that is named has room for one task", options: {} }],
  about: ["workers"],
};

/** Returns the reader's questions, and the page's own. */
export function openQuestions({ tables, questions }) {
  const settled =
    sourceOf("workers") || answersInForce().some(({ key }) => key === keyOf(NO_WORKERS));
  return tables.length && !settled ? [NO_WORKERS, ...questions] : questions;
}

const keyOf = ({ place, text }) => JSON.stringify([place, text]);

export function questionList(questions, changed) {
  return questions.map(({ place, text, choices, about }) => {
    const key = keyOf({ place, text });
    const choose = ({ label, options }) =>
      action("button", printable(capitalized(label)), () => {
        answer({ key, text: capitalized(text), label, options, about });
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
