// One pool: its backlog, its workers, what they were offered, and the rounds that did it.

import { roundAddress, roundsAddress, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { follow } from "../lib/follow.js";
import { brief, counted, duration, exactDuration, number, until } from "../lib/format.js";
import {
  age,
  card,
  empty,
  facts,
  figure,
  heading,
  idText,
  link,
  meter,
  note,
  noteArea,
  stateBadge,
  table,
} from "../lib/widgets.js";
import { pagedList } from "../parts/paged.js";
import { roundTable, statusesOf } from "../parts/round-table.js";
import { whyPanel } from "../parts/why.js";
import { poolBadge } from "./pools.js";

const PAGE_ITEMS = 10;
const ROUNDS_SHOWN = 5;
const REASONS = {
  too_few_accepted:
    "Too few of the pool's workers are ones that it accepts and may still be offered to.",
  too_large: "Its workload is more than the capacity of the workers whom it accepts.",
  unavailable: "The workers whom it accepts are unavailable.",
  no_room: "The workers whom it accepts have no room for it just now.",
  next_round: "A worker whom it accepts has room, so it competes in the pool's next round.",
};

const requesterName = ({ requester }) =>
  requester === null ? el("span.muted", "no requester") : idText(requester);
const taskButton = (task) => el("button.link", { data: { task } }, idText(task));

const LISTS = {
  requesters: {
    keyOf: ({ requester }) => JSON.stringify(requester),
    nothing: "No requester has a task here.",
    columns: (pool) => ({
      Requester: requesterName,
      "Waiting items": ({ waiting_items }) =>
        meter(waiting_items / pool.waiting_items, number(waiting_items)),
      "#Share": ({ share }) => number(share),
      "#Served": ({ served }) => number(served),
    }),
  },
  workers: {
    nothing: "No worker has joined.",
    columns: () => ({
      Worker: ({ id, available }) => [idText(id), !available && [" ", stateBadge("unavailable")]],
      Load: ({ load, capacity }) => meter(load / capacity, `${brief(load)} of ${brief(capacity)}`),
      "#Effort": ({ effort }) => brief(effort),
    }),
  },
  tasks: {
    nothing: "No task waits.",
    columns: () => ({
      Task: ({ id }) => taskButton(id),
      Requester: requesterName,
      "#Unfilled": ({ places, count, overlap }) =>
        `${number(places.unfilled)} of ${counted(count * overlap, "place")}`,
      "#Added": ({ added_at }) => age(added_at),
    }),
  },
  assignments: {
    nothing: "Nothing has been offered yet.",
    columns: () => ({
      Task: ({ task }) => taskButton(task),
      State: ({ state }) => stateBadge(state),
      Worker: ({ worker }) => idText(worker),
      Round: ({ round }) => link(roundAddress(round), idText(round)),
      "#Item": ({ item }) => number(item),
      "#Offered": ({ offered_at }) => age(offered_at),
    }),
  },
};

export function poolView({ name }, signal) {
  const path = `pools/${segment(name)}`;
  const [summary, gauges, rounds] = [el("p.row.muted"), el("div.card.figures.gauges"), el("div")];
  const [failures, trouble, body] = [noteArea(), noteArea(), el("div.stack", { hidden: true })];
  const why = whyPanel(signal, body, "Look up", async (task) =>
    progress(await call(withQuery(`${path}/tasks`, { task }), { signal, slow: true })),
  );
  let pool = null;

  function list(kind, query) {
    const { columns, nothing, keyOf = ({ id }) => id } = LISTS[kind];
    return pagedList(signal, kind, async (after) => {
      const page = await call(
        withQuery(`${path}/${kind}`, { ...query, after, limit: PAGE_ITEMS }),
        { signal },
      );
      const items = page[kind];
      return {
        content: items.length ? table(columns(pool), items, keyOf) : empty(nothing),
        next: page.next,
      };
    }).element;
  }

  function buildBody() {
    body.append(
      gauges,
      el(
        "div.columns",
        card("Backlog", "by requester", list("requesters")),
        card("Workers", "and their load", list("workers")),
      ),
      card(
        "Waiting tasks",
        "Select one to see why it waits.",
        list("tasks", { state: "waiting" }),
        why.form,
      ),
      card("Recent assignments", "newest first", list("assignments", { newest_first: true })),
      card("Latest rounds", link(roundsAddress({ pool: name }), "All its rounds"), rounds),
      why.panel,
    );
    why.restore();
  }

  follow(signal, failures, async () => {
    pool = await call(path, { signal }).catch((error) => {
      if (error.status === 404) body.hidden = summary.hidden = trouble.hidden = true;
      throw error;
    });
    body.hidden = summary.hidden = trouble.hidden = false;
    if (!body.hasChildNodes()) buildBody();
    update(summary, poolBadge(pool), inWords(pool.terms));
    update(trouble, pool.failing && note("bad", `Its latest round failed: ${pool.last_error}`));
    update(gauges, figures(pool));
    const statuses = await statusesOf(pool.latest_rounds.slice(0, ROUNDS_SHOWN), signal);
    update(rounds, statuses.length ? roundTable(statuses) : empty("It has run none yet."));
    await why.refresh();
  });
  return [heading(idText(name), { below: summary }), failures, trouble, body];
}

function inWords({ mechanism, priority, every, accept_within, complete_within }) {
  const parts = [
    mechanism,
    priority === "fair" ? "fair turns" : "first to arrive",
    every > 0 && `rounds at least ${exactDuration(every)} apart`,
    accept_within && `${exactDuration(accept_within)} to accept`,
    complete_within && `${exactDuration(complete_within)} to complete`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function figures({
  waiting_items,
  oldest_waiting_seconds: waited,
  assignments,
  free_workers,
  workers,
  rounds,
  failed_rounds,
}) {
  return [
    figure("Waiting items", number(waiting_items), {
      aside: waited >= 1 && `for up to ${duration(waited)}`,
    }),
    figure("Offered", number(assignments.offered)),
    figure("Accepted", number(assignments.accepted)),
    figure("Completed", number(assignments.completed)),
    figure("Workers with room", number(free_workers), { aside: `of ${number(workers)}` }),
    figure("Rounds", number(rounds), {
      aside: failed_rounds > 0 && `${number(failed_rounds)} failed`,
    }),
  ];
}

function progress({ state, reason, places, expires_at }) {
  return [
    el("p", stateBadge(state), " ", REASONS[reason]),
    facts({
      Unfilled: number(places.unfilled),
      Offered: number(places.offered),
      Accepted: number(places.accepted),
      Completed: number(places.completed),
      Expires: expires_at && until(expires_at),
    }),
  ];
}
