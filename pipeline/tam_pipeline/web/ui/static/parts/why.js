// The panel that answers a question about one task. The address holds the task.

import { amend, readAddress } from "../lib/address.js";
import { lookUp } from "../lib/api.js";
import { el, instead, update } from "../lib/dom.js";
import { report } from "../lib/follow.js";
import { idField, idText } from "../lib/widgets.js";

/**
 * `answer(task)` returns the panel's content. Within `area`, a click on a `button[data-task]` asks
 * about that task, and whatever has that `data-task` is marked.
 */
export function whyPanel(signal, area, label, answer) {
  const title = el("h2", { id: "why-title", tabIndex: -1 });
  const text = el("div.answer", { ariaLive: "polite" });
  const dismiss = el("button", { onclick: close, ariaLabel: "Close the explanation" }, "Close");
  const panel = el("aside.why", { hidden: true }, title, dismiss, text);
  panel.setAttribute("aria-labelledby", title.id);
  const field = idField("Task id", { ariaLabel: label, required: true });
  const onsubmit = instead(() => ask(field.value, field));
  const form = el("form.row.ask", { onsubmit }, field, el("button", label));
  let question = null; // {origin}, which had the focus

  async function ask(task, origin) {
    const mine = (question = { origin });
    const isCurrent = () => question === mine && !signal.aborted;
    panel.hidden = false;
    title.focus({ preventScroll: true });
    const tryId = (id) => {
      if (isCurrent()) select(id);
      return answer(id);
    };
    await report(text, "Looking into it.", () => lookUp(task, tryId));
    if (isCurrent()) origin?.scrollIntoView({ block: "nearest" });
  }

  function select(task) {
    amend({ task });
    update(title, task && idText(task));
    for (const element of area.querySelectorAll("[data-task]")) {
      element.classList.toggle("chosen", element.dataset.task === task);
    }
  }

  function close() {
    if (panel.hidden) return;
    select(null);
    panel.hidden = true;
    question.origin?.focus();
    question = null;
  }

  area.addEventListener("click", ({ target }) => {
    const button = target.closest("button[data-task]");
    if (button) ask(button.dataset.task, button);
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && close(), { signal });

  /** Opens the panel if the address names a task. */
  function restore() {
    const { task } = readAddress().query;
    if (task) ask(task, null);
  }
  return { form, panel, restore };
}
