// Whether a pool keeps up: its last hour, and when its backlog will be done.

import { el } from "../lib/dom.js";
import { brief, counted, duration, number } from "../lib/format.js";
import { figure, note } from "../lib/widgets.js";
import { series } from "../parts/chart.js";

const STALLED_MINUTES = 10;

export const total = (minutes, field) => minutes.reduce((sum, minute) => sum + minute[field], 0);

export function paceChart({ minutes }) {
  const row = (tone, title, field) => {
    const summary = counted(total(minutes, field), "assignment");
    return series(tone, title, summary, minutes, field, (count) => `${number(count)} a minute`);
  };
  return [
    row("good", "Completed", "completed"),
    row("plain", "Offered", "offered"),
    el("div.axis", el("small", "1 h ago"), el("small", "now")),
  ];
}

/** It is infinite if nothing is being completed. */
export const secondsLeft = (places, { completed_per_hour }) =>
  places && (3600 * places) / completed_per_hour;

function roughly(seconds) {
  if (seconds < 90 * 60) return `${Math.ceil(seconds / 60)} min`;
  const hours = seconds / 3600;
  return hours < 48 ? `${number(hours, hours < 10 ? 1 : 0)} h` : `${number(hours / 24, 0)} d`;
}

/**
 * A requester that is slower than its whole pool, which takes `poolSeconds`, gets a range. It ends
 * with the pool if it can use the workers whom others leave, and at its own pace if it cannot.
 */
export function estimate(seconds, poolSeconds = Infinity) {
  if (!seconds) return "none";
  if (seconds === Infinity) return "unknown";
  const ends = new Set([Math.min(seconds, poolSeconds || seconds), seconds].map(roughly));
  return [...ends].join(" to ");
}

export function estimateFigure(places, pace, poolSeconds) {
  const perHour = pace.completed_per_hour;
  const rate = perHour < 10 ? brief(perHour) : number(perHour, 0);
  return figure("Time left", estimate(secondsLeft(places, pace), poolSeconds), {
    aside: places > 0 && (perHour ? `at ${rate} an hour` : "nothing was completed lately"),
  });
}

export function stallNote({ terms, oldest_waiting_seconds: waited }, { minutes }) {
  const quiet = minutes.length - 2 - minutes.findLastIndex(({ completed }) => completed);
  const seconds = Math.min(60 * quiet, waited);
  if (terms.paused || seconds < 60 * STALLED_MINUTES) return null;
  return note("warn", `Items wait, and none has been completed for ${duration(seconds)} or more.`);
}
