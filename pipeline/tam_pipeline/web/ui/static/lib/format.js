// Numbers, times and users' text, in words.

const UNITS = [
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

export const number = (value, digits = 6) =>
  value.toLocaleString("en", { maximumFractionDigits: digits });

export const brief = (value) => number(value, value < 0.1 ? 6 : 2);

export const counted = (count, noun, plural = `${noun}s`) =>
  `${number(count)} ${count === 1 ? noun : plural}`;

export function duration(seconds) {
  const [unit, size] = UNITS.find(([, size]) => seconds >= size) ?? UNITS.at(-1);
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}

/** A time that someone chose, so nothing is rounded away: "1 h 30 min". */
export function exactDuration(seconds) {
  let rest = seconds;
  const parts = UNITS.map(([unit, size]) => {
    const count = size === 1 ? rest : Math.floor(rest / size);
    rest -= count * size;
    return count > 0 && `${number(count)} ${unit}`;
  });
  return parts.filter(Boolean).join(" ") || "0 s";
}

/** As `duration`, but it also tells apart the times under ten seconds. */
export function preciseDuration(seconds) {
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 1) return `${number(1000 * seconds, 0)} ms`;
  return seconds < 10 ? `${number(seconds, 1)} s` : duration(seconds);
}

export const secondsBetween = (from, to) => (new Date(to) - new Date(from)) / 1000;

export const ago = (moment) => `${duration(secondsBetween(moment, Date.now()))} ago`;

export function until(moment) {
  const seconds = secondsBetween(Date.now(), moment);
  return seconds > 0 ? `in ${duration(seconds)}` : ago(moment);
}

export const clock = (moment) =>
  new Date(moment).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });

export const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

/** Spells out control characters and changes of direction, so that no id can pass for another. */
export function printable(text) {
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\u200b\u202a-\u202e\u2066-\u2069\ufeff]/gu, escape);
}
