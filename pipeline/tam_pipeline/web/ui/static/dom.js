// Building elements. Strings only ever become text nodes, so users' text stays text.

const byId = (id) => document.getElementById(id);

/** An element from "tag.class.class" and its children. False and null are left out. */
function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

/** Control characters and changes of direction are spelt out, so that no id can pass for another. */
function printable(text) {
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escape);
}

/** A user's id, which the styles may cut short. */
function idText(id) {
  const element = el("bdi.id", printable(id));
  element.title = printable(id);
  return element;
}

/** `tone` is good, warn, bad or plain. */
const note = (tone, text) => el(`p.note.${tone}`, printable(text));

/** A number with its caption, for a `dl.figures`. */
function figure(caption, value, aside) {
  return el("div", el("dt", caption), el("dd", value, aside ? el("small", ` ${aside}`) : null));
}

function bar(share) {
  const fill = el("span");
  fill.style.width = `${100 * Math.min(share || 0, 1)}%`;
  return el("span.bar", fill);
}

const number = (value, digits = 6) => value.toLocaleString("en", { maximumFractionDigits: digits });

const brief = (value) => number(value, value < 0.1 ? 6 : 2);

const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function duration(seconds) {
  const units = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];
  const [unit, size] = units.find(([, size]) => seconds >= size) ?? ["s", 1];
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}
