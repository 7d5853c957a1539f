// A list that comes a page at a time and keeps itself up to date. The address holds its place.

import { amend, readAddress } from "../lib/address.js";
import { el, update } from "../lib/dom.js";
import { follow } from "../lib/follow.js";
import { noteArea } from "../lib/widgets.js";

/**
 * `load(cursor)` returns {content, next}, and perhaps `seconds` until it is worth asking again.
 * `parameter` names the cursor in the address. Returns the element, and a way to start over.
 */
export function pagedList(signal, parameter, load) {
  const [content, notes] = [el("div"), noteArea()];
  const before = new Map(); // a cursor leads only forwards, so the way back is remembered
  let cursor = readAddress().query[parameter] ?? "";
  let next = null;
  let turns = 0;

  const button = (label, target) =>
    el(
      "button",
      { onclick: ({ currentTarget }) => currentTarget.ariaDisabled || turnTo(target()) },
      label,
    );
  const first = button("First", () => "");
  const previous = button("Previous", () => before.get(cursor));
  const further = button("Next", () => {
    before.set(next, cursor);
    return next;
  });
  const pager = el(
    "div.row.pager",
    { role: "group", ariaLabel: "Pages" },
    first,
    previous,
    further,
  );

  function showPager() {
    pager.hidden = !cursor && !next;
    first.ariaDisabled = cursor ? null : "true";
    previous.ariaDisabled = before.has(cursor) ? null : "true";
    further.ariaDisabled = next ? null : "true";
  }

  function turnTo(target, { step = true } = {}) {
    [cursor, next] = [target, null];
    turns += 1;
    amend({ [parameter]: cursor }, { step });
    refresh();
  }

  let shownTurn = 0;
  const refresh = follow(signal, notes, async () => {
    const turn = turns;
    const page = await load(cursor);
    if (turn !== turns) return;
    update(content, page.content);
    next = page.next;
    showPager();
    if (turn !== shownTurn && content.getBoundingClientRect().top < 0) content.scrollIntoView();
    shownTurn = turn;
    return page.seconds;
  });
  showPager();
  return {
    element: el("div.paged", notes, content, pager),
    restart: () => turnTo("", { step: false }),
  };
}

/** As `pagedList`, for items that the page already has. `draw` may be asynchronous. */
export function pagedArray(signal, parameter, items, size, draw) {
  return pagedList(signal, parameter, async (cursor) => {
    const start = Math.max(0, Math.trunc(cursor) || 0);
    const end = start + size;
    return { ...(await draw(items.slice(start, end))), next: end < items.length ? `${end}` : null };
  });
}
