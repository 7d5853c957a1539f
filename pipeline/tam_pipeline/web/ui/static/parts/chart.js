// Recent throughput and waiting, as two rows of bars over one axis of time.

import { el, svg } from "../lib/dom.js";
import { counted, duration, preciseDuration } from "../lib/format.js";

const HEIGHT = 100;
const LEAST_HEIGHT = 4; // so that one round shows beside thousands

export function activityChart(intervals) {
  const sum = (valueOf) => intervals.reduce((total, interval) => total + valueOf(interval), 0);
  const done = sum(({ done }) => done);
  const meanWait = sum(({ done, mean_wait }) => done * mean_wait) / done;
  const span = duration(sum(({ seconds }) => seconds));
  const perInterval = (count) => `${counted(count, "round")} in ${intervals[0].seconds} s`;
  return [
    series("plain", "Throughput", `${counted(done, "round")} done`, intervals, "done", perInterval),
    series(
      "warn",
      "Wait in the queue",
      done ? `${preciseDuration(meanWait)} on average` : "none",
      intervals,
      "mean_wait",
      preciseDuration,
    ),
    el("div.axis", el("small", `${span} ago`), el("small", "now")),
  ];
}

/** One row of bars, for the `field` of each interval. */
export function series(tone, title, summary, intervals, field, inWords) {
  const peak = Math.max(...intervals.map((interval) => interval[field] ?? 0));
  const bars = intervals.map((interval, x) => {
    if (!interval[field]) return null;
    const height = Math.max(LEAST_HEIGHT, (HEIGHT * interval[field]) / peak);
    const time = new Date(interval.start).toLocaleTimeString("en-GB");
    const tip = svg("title", {}, `${time}: ${inWords(interval[field])}`);
    return svg("rect", { x: x + 0.1, y: HEIGHT - height, width: 0.8, height }, tip);
  });
  const frame = { viewBox: `0 0 ${intervals.length} ${HEIGHT}`, preserveAspectRatio: "none" };
  return el(
    `figure.series.${tone}`,
    el(
      "figcaption",
      el("b", title),
      el("span", summary),
      peak > 0 && el("small.muted", `peak ${inWords(peak)}`),
    ),
    svg("svg", { ...frame, "aria-hidden": true }, bars),
  );
}
