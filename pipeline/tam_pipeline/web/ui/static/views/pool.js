// One pool: whether it keeps up, and whom and what it has. Its address may name one of those.

import { amend, go, roundsAddress } from "../lib/address.js";
import { el, instead, update } from "../lib/dom.js";
import { duration, exactDuration, number } from "../lib/format.js";
import { card, empty, figure, idField, idText, link, note, noteArea } from "../lib/widgets.js";
import { roundTable, statusesOf } from "../parts/round-table.js";
import { assignmentsCard, assignmentView, reviewLink, reviewView } from "../pools/assignments.js";
import { editStep, pauseStep } from "../pools/edit.js";
import { estimateFigure, paceChart, stallNote } from "../pools/pace.js";
import { requesterList, requesterView } from "../pools/requesters.js";
import { Scope } from "../pools/scope.js";
import { taskList, taskView } from "../pools/tasks.js";
import { workerList, workerView } from "../pools/workers.js";
import { poolBadge } from "./pools.js";

const ROUNDS_SHOWN = 5;
const LONGEST_ID = 256;
const VIEWS = {
  review: reviewView, // first, since it may be narrowed to one of the others
  assignment: assignmentView,
  worker: workerView,
  task: taskView,
  requester: requesterView,
};

export function poolView({ name, query }, signal) {
  const kind = Object.keys(VIEWS).find((each) => query[each]);
  return (VIEWS[kind] ?? wholeView)(new Scope(name, signal), query);
}

function wholeView(scope, query) {
  const [gauges, chart] = [el("div.card.figures.gauges"), el("div.chart")];
  let latest;

  function build() {
    const search = idField("Find a worker, task or requester by the start of its id", {
      type: "search",
      placeholder: "Find a worker, task or requester",
      maxLength: LONGEST_ID,
      value: query.prefix ?? "",
      oninput() {
        amend({ prefix: prefix() });
        for (const list of [requesters, workers, tasks]) list.restart();
        showOnlyMatches();
      },
    });
    const prefix = () => search.value.trim();
    const requesters = requesterList(scope, prefix, () => latest);
    const workers = workerList(scope, prefix);
    const tasks = taskList(scope, { prefix });
    const above = el("div.stack", gauges, card("Last hour", null, chart));
    const below = el(
      "div.stack",
      assignmentsCard(scope),
      roundsCard(scope, () => latest.pool),
    );
    const showOnlyMatches = () =>
      [above, below, tasks.tabs].forEach((part) => (part.hidden = Boolean(prefix())));
    showOnlyMatches();
    return [
      el(
        "form.row",
        { role: "search", onsubmit: instead(() => openExact(scope, prefix())) },
        search,
      ),
      above,
      card("Requesters", "Shares are compared among those who wait now.", requesters.element),
      card("Workers", null, workers.element),
      card("Tasks", null, tasks.tabs, tasks.element),
      below,
    ];
  }

  return scope.view({
    title: idText(scope.name),
    async load() {
      const [pool, pace] = await Promise.all([scope.read(), scope.read("/pace")]);
      return (latest = { pool, pace });
    },
    build,
    draw({ pool, pace }) {
      update(gauges, figures(pool, pace));
      update(chart, paceChart(pace));
      return {
        summary: [poolBadge(pool), inWords(pool.terms)],
        actions: steps(scope, pool),
        notes: [
          pool.failing && note("bad", `Its latest round failed: ${pool.last_error}`),
          stallNote(pool, pace),
        ],
      };
    },
  });
}

/** Enter opens whatever has exactly this id, if only one thing has. */
async function openExact(scope, id) {
  if (!id) return;
  const kinds = ["worker", "task", "requester"];
  const hasIt = async (kind) => {
    const page = await scope.read(`/${kind}s`, { prefix: id, limit: 1 }).catch(() => null);
    return page?.[`${kind}s`][0]?.[kind === "requester" ? kind : "id"] === id && kind;
  };
  const found = (await Promise.all(kinds.map(hasIt))).filter(Boolean);
  if (found.length === 1) go(scope.address({ [found[0]]: id }));
}

function roundsCard(scope, pool) {
  const [notes, rounds] = [noteArea(), el("div")];
  scope.follow(notes, async () => {
    const statuses = await statusesOf(pool().latest_rounds.slice(0, ROUNDS_SHOWN), scope.signal);
    update(rounds, statuses.length ? roundTable(statuses) : empty("It has run none yet."));
  });
  const all = link(roundsAddress({ pool: scope.name }), "All its rounds");
  return card("Latest rounds", all, notes, rounds);
}

function steps(scope, { terms, assignments }) {
  const change = (changes) => scope.send("PATCH", "", {}, changes);
  const time = (label, value, hint) => ({ label, value, hint, minutes: true });
  const times = {
    accept_within: time("Time to accept", terms.accept_within, "Empty is no limit."),
    complete_within: time("Time to complete", terms.complete_within, "Empty is no limit."),
    approve_after: time("Time until work is approved", terms.approve_after, "Empty is never."),
  };
  return [
    assignments.completed > 0 && reviewLink(scope, {}, `Review ${number(assignments.completed)}`),
    pauseStep(scope, terms.paused, change),
    editStep(scope, "Change", ["Change ", idText(scope.name)], times, change),
  ];
}

function inWords({ mechanism, priority, every, accept_within, complete_within, approve_after }) {
  const parts = [
    mechanism,
    mechanism !== "tam-share" && (priority === "fair" ? "ties by share" : "ties by arrival"),
    every > 0 && `rounds at least ${exactDuration(every)} apart`,
    accept_within && `${exactDuration(accept_within)} to accept`,
    complete_within && `${exactDuration(complete_within)} to complete`,
    approve_after && `approved after ${exactDuration(approve_after)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function figures(pool, pace) {
  const { oldest_waiting_seconds: waited, assignments, failed_rounds } = pool;
  return [
    figure("Waiting items", number(pool.waiting_items), {
      aside: waited >= 1 && `for up to ${duration(waited)}`,
    }),
    estimateFigure(pool.unfinished_places, pace),
    figure("Offered", number(assignments.offered)),
    figure("Accepted", number(assignments.accepted)),
    figure("Completed", number(pool.completed)),
    figure("Workers with room", number(pool.free_workers), { aside: `of ${number(pool.workers)}` }),
    figure("Rounds", number(pool.rounds), {
      aside: failed_rounds > 0 && `${number(failed_rounds)} failed`,
    }),
  ];
}
