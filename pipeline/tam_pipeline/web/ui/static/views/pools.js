// The list of pools.

import { poolAddress, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { duration, number } from "../lib/format.js";
import { badge, empty, heading, idText, link, table } from "../lib/widgets.js";
import { pagedList } from "../parts/paged.js";

const PAGE_POOLS = 50;

export function poolBadge({ failing, waiting_items, terms }) {
  if (terms.paused) return badge("idle", "paused");
  if (failing) return badge("bad", "failing");
  return waiting_items ? badge("warn", "has a backlog") : badge("good", "no backlog");
}

const COLUMNS = {
  Pool: ({ name }) => link(poolAddress(name), idText(name)),
  State: poolBadge,
  Mechanism: ({ terms }) => terms.mechanism,
  "#Waiting items": ({ waiting_items }) => number(waiting_items),
  "#Longest wait": ({ oldest_waiting_seconds: seconds }) => seconds !== null && duration(seconds),
  "#Open assignments": ({ assignments }) => number(assignments.offered + assignments.accepted),
  "#Workers with room": ({ free_workers, workers }) =>
    `${number(free_workers)} of ${number(workers)}`,
};

export function poolsView(_, signal) {
  const list = pagedList(signal, "after", async (after) => {
    const { pools, next } = await call(withQuery("pools", { after, limit: PAGE_POOLS }), {
      signal,
    });
    const nothing = empty([
      "There are no pools yet. Make one with ",
      el("code", "tam pool create"),
      ".",
    ]);
    return { content: pools.length ? table(COLUMNS, pools, ({ name }) => name) : nothing, next };
  });
  return [heading("Pools"), el("section.card", list.element)];
}
