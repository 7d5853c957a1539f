// A question that must be answered before a step is taken: a confirmation, or a few values.

import { el, instead } from "../lib/dom.js";
import { report } from "../lib/follow.js";
import { noteArea } from "../lib/widgets.js";

/** A labelled input. Its `name` is the key of its value. */
export const field = (label, hint, input) =>
  el("label", el("b", label), input, hint && el("small.muted", hint));

/**
 * Calls `work(inputs)` when the button `verb` is pressed. A refusal is shown in the dialog, which
 * keeps what was typed. Returns what `work` returned, or nothing if the operator backed out.
 */
export function ask(signal, { title, text, fields, verb, isFinal }, work) {
  const notes = noteArea();
  const submit = el(`button.primary${isFinal ? ".bad" : ""}`, verb);
  // So that a key which is held down, or pressed twice, takes no step that cannot be undone.
  const autofocus = Boolean(isFinal && !fields);
  const back = el("button", { type: "button", autofocus, onclick: () => dialog.close() }, "Cancel");
  const form = el(
    "form.stack",
    { onsubmit: instead(send) },
    el("h2", { id: "question" }, title),
    text && el("p", text),
    fields,
    notes,
    el("div.row.pager", back, submit),
  );
  const dialog = el("dialog.card", form);
  dialog.setAttribute("aria-labelledby", "question");
  let outcome;

  async function send() {
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = "true";
    outcome = report(notes, "Asking the server.", async () => {
      result = await work(form.elements);
      dialog.close();
    });
    await outcome;
    submit.ariaDisabled = null;
  }

  let result;
  document.body.append(dialog);
  dialog.showModal();
  signal.addEventListener("abort", () => dialog.close());
  return new Promise((resolve) => {
    dialog.onclose = async () => {
      dialog.remove();
      await outcome; // closing does not call a step back, so its end is still told
      resolve(result);
    };
  });
}
