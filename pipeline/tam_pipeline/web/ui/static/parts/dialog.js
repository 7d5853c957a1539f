// A question that must be answered before a step is taken: a confirmation, or a few values.

import { el, instead } from "../lib/dom.js";
import { report } from "../lib/follow.js";
import { noteArea } from "../lib/widgets.js";

export const field = (label, hint, input) =>
  el("label", el("b", label), input, hint && el("small.muted", hint));

/**
 * Calls `work(inputs)` when the button `verb` is pressed. A refusal is shown in the dialog, which
 * keeps what was typed. Once the dialog has closed, it returns {outcome}: the promise of that work,
 * which closing does not call back, or null if the operator backed out.
 */
export function ask(signal, { title, text, fields, verb, isDestructive }, work) {
  const notes = noteArea();
  const form = el(
    "form.stack",
    { onsubmit: instead(() => outcome || report(notes, "Asking the server.", send)) },
    el("h2", { id: "question" }, title),
    text && el("p", text),
    fields,
    notes,
    el(
      "div.row.pager",
      // It comes first and so has the focus: a key that is pressed twice confirms nothing.
      el("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
      el(isDestructive ? "button.primary.bad" : "button.primary", verb),
    ),
  );
  const dialog = el("dialog.card", form);
  dialog.setAttribute("aria-labelledby", "question");
  let outcome = null;

  async function send() {
    try {
      await (outcome = work(form.elements));
    } catch (error) {
      outcome = null;
      throw error;
    }
    dialog.close();
  }

  document.body.append(dialog);
  dialog.showModal();
  signal.addEventListener("abort", () => dialog.close());
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve({ outcome });
    };
  });
}
