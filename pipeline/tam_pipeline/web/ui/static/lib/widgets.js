// The pieces that every view is made of.

import { el } from "./dom.js";
import { ago, clock, printable } from "./format.js";

const TONES = {
  good: ["done", "completed", "approved"],
  warn: ["queued", "waiting", "declined", "expired"],
  bad: ["failed", "rejected"],
  idle: ["cancelled", "withdrawn", "unavailable", "gone"],
};

/** A user's id. It wraps and is never cut, since ids may differ anywhere. */
export function idText(id) {
  const shown = printable(id).replace(/^ +| +$/g, (spaces) => "␣".repeat(spaces.length));
  return el("bdi.id", shown);
}

export const link = (href, ...children) => el("a", { href }, children);

// The server's messages have users' values in quotes, where a backtick is only a backtick.
const QUOTED_OR_CODE = /((?<!\w)'(?:[^'\\]|\\.)*'|(?<!\w)"(?:[^"\\]|\\.)*"|`[^`]+`)/;

/** A message of the server's, with what it has in backticks as code. */
export const prose = (text) =>
  printable(text)
    .split(QUOTED_OR_CODE)
    .map((part, at) => (at % 2 && part[0] === "`" ? el("code", part.slice(1, -1)) : part));

/** `tone` is good, warn, bad or plain. `more` follows the text, and may be a link or a button. */
export const note = (tone, text, ...more) => el(`p.note.${tone}`, prose(text), more);

export const noteArea = () => el("div.notes", { role: "status" });

export const badge = (tone, text) => el(`span.badge.${tone}`, text);

export const stateBadge = (state) =>
  badge(Object.keys(TONES).find((tone) => TONES[tone].includes(state)) ?? "plain", state);

export const age = (moment, words = ago) =>
  el("time", { dateTime: moment, title: clock(moment) }, words(moment));

export const empty = (text) => el("p.empty", text);

/** The top of a view: its title, a line below it, and its actions. */
export function heading(title, { below, actions } = {}) {
  const titles = el("div", el("h1", { tabIndex: -1 }, title), below);
  return el("div.heading", titles, actions && el("div.row", actions));
}

/** A part with a title, and perhaps a hint or a link beside it. */
export function titled(name, title, aside, ...content) {
  return el(name, el("div.title", el("h2", title), aside && el("small.muted", aside)), content);
}

export const card = (...parts) => titled("section.card", ...parts);

/** A number with its caption, for a `div.figures`. With `href`, it leads to what it counts. */
export function figure(caption, value, { aside, href, tone } = {}) {
  const parts = [
    el("small", caption),
    " ",
    el("b", value),
    aside && [" ", el("small.aside", aside)],
  ];
  const element = href ? link(href, parts) : el("div", parts);
  if (tone) element.classList.add("toned", tone);
  return element;
}

/** Terms and their values, leaving out those that have none. */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value);
  return el(
    "dl.facts",
    given.map(([term, value]) => el("div", el("dt", term), el("dd", value))),
  );
}

export function bar(share) {
  const fill = el("span");
  fill.style.width = `${100 * Math.min(share || 0, 1)}%`;
  return el("span.bar", fill);
}

export const meter = (share, text) => el("span.meter", bar(share), el("span", text));

/**
 * `columns` maps each heading to what makes its cell from an item. A heading that starts with "#"
 * has numbers. On a phone, each row becomes a small card whose title is its first cell.
 */
export function table(columns, items, keyOf) {
  const described = Object.entries(columns).map(([title, cellOf]) => ({
    label: title.replace(/^#/, ""),
    style: title.startsWith("#") ? ".number" : "",
    cellOf,
  }));
  const cells = (item) =>
    described.map(({ label, style, cellOf }) =>
      el(`td${style}`, { data: { label } }, cellOf(item)),
    );
  return el(
    "table",
    el(
      "thead",
      el(
        "tr",
        described.map(({ label, style }) => el(`th${style}`, label)),
      ),
    ),
    el(
      "tbody",
      items.map((item) => el("tr", { data: { key: keyOf(item) } }, cells(item))),
    ),
  );
}

/** `choices` are pairs of a value and its label. */
export function menu(choices, choice, properties) {
  const options = choices.map(([value, label]) => el("option", { value }, label));
  return Object.assign(el("select", { ...properties, data: { choice } }, options), {
    value: choice,
  });
}

export function idField(label, properties) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: false };
  return el("input", { ariaLabel: label, placeholder: label, ...plain, ...properties });
}
