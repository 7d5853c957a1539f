// The list of rounds, newest first, narrowed by state, and by the start of an id or to a pool's.

import { amend, go, poolAddress, roundAddress, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, instead } from "../lib/dom.js";
import { empty, heading, idField, idText, link } from "../lib/widgets.js";
import { pagedList } from "../parts/paged.js";
import { roundTable } from "../parts/round-table.js";
import { stateTabs } from "../parts/tabs.js";

const STATES = ["", "open", "queued", "running", "done", "failed", "cancelled"];
const PAGE_ROUNDS = 50;

export function roundsView({ query }, signal) {
  const { pool } = query;
  let state = query.state ?? "";
  const search = idField("Start of an id", {
    type: "search",
    hidden: Boolean(pool),
    value: query.prefix ?? "",
    oninput: narrow,
  });
  const prefix = () => search.value.trim();
  const tabs = stateTabs(STATES, state, (chosen) => {
    state = chosen;
    narrow();
  });

  const list = pagedList(signal, "after", async (after) => {
    const page = { state, after, limit: PAGE_ROUNDS };
    const path = pool
      ? withQuery(`_ui/pools/${segment(pool)}/rounds`, page)
      : withQuery("rounds", { ...page, prefix: prefix() });
    const { rounds, next } = await call(path, { signal });
    const nothing = state || prefix() ? "No round matches." : "There are no rounds yet.";
    if (!rounds.length && next) return { content: empty("Press Next to look further back."), next };
    return { content: rounds.length ? roundTable(rounds) : empty(nothing), next };
  });

  function narrow() {
    amend({ state, prefix: prefix() });
    list.restart();
  }

  /** Enter opens the round that has exactly this id, if there is one. */
  async function openExact() {
    const id = prefix();
    const found = id && (await call(`rounds/${segment(id)}`, { signal }).catch(() => null));
    if (found?.id === id) go(roundAddress(id, found.run));
  }

  const filters = el(
    "form.filters",
    { role: "search", onsubmit: instead(openExact) },
    tabs,
    search,
  );
  const below = pool && el("p.muted", "of the pool ", link(poolAddress(pool), idText(pool)));
  return [heading("Rounds", { below }), el("section.card", filters, list.element)];
}
