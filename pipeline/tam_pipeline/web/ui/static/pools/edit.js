// The dialog that changes some numbers of a pool, a task or a worker.

import { el } from "../lib/dom.js";
import { field } from "../parts/dialog.js";

const MINUTE = 60;

/** Describes one number. With `minutes`, it is a time that the server has in seconds. */
export function numberField(name, { label, hint, value, minutes, ...limits }) {
  const defaultValue = minutes && value ? +(value / MINUTE).toPrecision(6) : (value ?? "");
  const step = minutes ? "any" : 1;
  const input = el("input", { name, type: "number", defaultValue, step, min: 0, ...limits });
  return field(minutes ? `${label}, in minutes` : label, hint, input);
}

export const numberIn = (input, { minutes } = {}) =>
  input.value === "" ? null : input.valueAsNumber * (minutes ? MINUTE : 1);

/** `save` gets only what was changed, so that it undoes nobody else's change. Empty is null. */
export function editStep(scope, label, title, numbers, save) {
  const described = Object.entries(numbers).filter(([, number]) => number);
  const fields = () => described.map(([name, number]) => numberField(name, number));
  async function work(inputs) {
    const changes = described
      .filter(([name]) => inputs[name].value !== inputs[name].defaultValue)
      .map(([name, number]) => [name, numberIn(inputs[name], number)]);
    if (!changes.length) return "Nothing was changed.";
    await save(Object.fromEntries(changes));
    return "Saved.";
  }
  return scope.step(label, work, { question: () => ({ title, fields: fields(), verb: "Save" }) });
}

export function pauseStep(scope, isPaused, save) {
  const work = async () => {
    await save({ paused: !isPaused });
    return isPaused ? "Resumed." : "Paused. Its open assignments go on.";
  };
  return scope.step(isPaused ? "Resume" : "Pause", work, { key: "pause" });
}
