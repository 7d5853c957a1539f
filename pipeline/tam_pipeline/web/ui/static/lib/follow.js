// Keeping a part of the page up to date, and reporting on work that an operator asks for.

import { server } from "./api.js";
import { el, nodes, update } from "./dom.js";
import { note } from "./widgets.js";

const REFRESH_SECONDS = 2;

export const complaints = (error, tone = "bad") =>
  (error.problems ?? [error.message]).map((text) => note(tone, text));

/**
 * Runs `step` now and then again and again, until `signal` ends it. A step may return the seconds
 * to wait. Its failure stands in `notes` until it next succeeds. Returns a way to run it at once.
 */
export function follow(signal, notes, step) {
  let wanted = false;
  let wake = () => {};
  const refresh = () => {
    wanted = true;
    wake();
  };
  document.addEventListener("visibilitychange", refresh, { signal });
  server.addEventListener("recovered", refresh, { signal });

  async function attempt() {
    try {
      const seconds = await step();
      if (notes) update(notes);
      return seconds;
    } catch (error) {
      if (signal.aborted) return;
      if (!error.problems) reportError(error);
      if (notes) update(notes, complaints(error, error.isOutage ? "bad.outage" : "bad"));
    }
  }

  queueMicrotask(async () => {
    for (let first = true; !signal.aborted; first = false) {
      wanted = false;
      const seconds = document.hidden && !first ? null : await attempt();
      if (wanted) continue;
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, 1000 * (seconds ?? REFRESH_SECONDS));
      });
    }
  });
  return refresh;
}

/** Says in `notes` that `work` is under way, and then shows what it returns, or why it failed. */
export async function report(notes, underWay, work) {
  const waiting = note("plain", underWay);
  notes.replaceChildren(waiting);
  const outcome = await work().catch((error) =>
    error.isOutage ? untilRecovery(error) : complaints(error),
  );
  if (waiting.parentNode) notes.replaceChildren(...nodes(outcome)); // or later work has taken its place
}

function untilRecovery({ message }) {
  const complaint = note("bad", message);
  const allClear = note("warn", "That failed during an outage, which is over. Try again.");
  server.addEventListener("recovered", () => complaint.replaceWith(allClear), { once: true });
  return complaint;
}

/** Makes a button that does its work once, however often it is pressed meanwhile. */
export function action(name, label, work) {
  async function onclick({ currentTarget: button, detail: clicks }) {
    if (clicks > 1 || button.ariaDisabled) return;
    button.ariaDisabled = "true"; // unlike `disabled`, this keeps the focus
    try {
      await work();
    } finally {
      button.ariaDisabled = null;
    }
  }
  return el(name, { type: "button", onclick }, label);
}
