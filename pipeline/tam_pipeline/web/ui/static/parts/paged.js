// A list that comes a page at a time and keeps itself up to date. The address holds its place.

import { amend, readAddress } from "../lib/address.js";
import { el, update } from "../lib/dom.js";
import { follow } from "../lib/follow.js";
import { noteArea } from "../lib/widgets.js";

/**
 * `load(cursor)` returns {content, next}, and perhaps `seconds` until it is worth asking again.
 * Content made by `empty` is for a list with no items: a later page that has none turns back.
 * `parameter` names the cursor in the address. Returns the element, and ways to start over and to
 * ask again at once.
 */
export function pagedList(signal, parameter, load) {
  const [content, notes] = [el("div"), noteArea()];
  let cursor = readAddress().query[parameter] ?? "";
  // A cursor leads only forwards, so the way back is remembered. From a link, it is the first page.
  let trail = (cursor && history.state?.[parameter]) || [];
  let next = null;
  let turns = 0;

  const button = (label, turn) =>
    el("button", { onclick: ({ currentTarget }) => currentTarget.ariaDisabled || turn() }, label);
  const turnBack = (options) => turnTo(trail.at(-1) ?? "", trail.slice(0, -1), options);
  const first = button("First", () => turnTo("", []));
  const previous = button("Previous", turnBack);
  const further = button("Next", () => turnTo(next, [...trail, cursor]));
  const pager = el(
    "div.row.pager",
    { role: "group", ariaLabel: "Pages" },
    first,
    previous,
    further,
  );

  function showPager() {
    pager.hidden = !cursor && !next;
    first.ariaDisabled = previous.ariaDisabled = cursor ? null : "true";
    further.ariaDisabled = next ? null : "true";
  }

  function turnTo(target, wayBack, { step = true } = {}) {
    [cursor, trail, next] = [target, wayBack, null];
    further.ariaDisabled = "true";
    turns += 1;
    amend({ [parameter]: cursor }, { step, state: { [parameter]: trail } });
    refresh();
  }

  let shownTurn = 0;
  const refresh = follow(signal, notes, async () => {
    const turn = turns;
    const page = await load(cursor);
    if (turn !== turns) return;
    if (cursor && !page.next && page.content.matches?.(".empty")) return turnBack({ step: false });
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
    restart: () => turnTo("", [], { step: false }),
    refresh,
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
