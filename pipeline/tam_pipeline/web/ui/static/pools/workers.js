// A pool's workers: their list, and the view of one.

import { go, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { brief, number } from "../lib/format.js";
import { badge, card, empty, figure, idText, link, meter, table } from "../lib/widgets.js";
import { assignmentsCard, reviewLink } from "./assignments.js";
import { editStep } from "./edit.js";

const PAGE_ROWS = 10;

function workerBadge({ blocked, available, quota, taken, load, capacity }) {
  if (blocked) return badge("bad", "blocked");
  if (!available) return badge("idle", "unavailable");
  if (quota !== null && taken >= quota) return badge("idle", "at their quota");
  return load < capacity ? badge("good", "has room") : badge("plain", "busy");
}

export function workerList(scope, prefix) {
  const holding = ([assignment, task, item]) => [
    link(scope.address({ assignment }), idText(`${task}#${item}`)),
    " ",
  ];
  const columns = {
    Worker: ({ id }) => scope.link("worker", id),
    State: workerBadge,
    Load: ({ load, capacity }) => meter(load / capacity, `${brief(load)} of ${brief(capacity)}`),
    Holds: ({ id, holds, holds_more }) =>
      holds.length > 0 &&
      el(
        "span.holds",
        holds.map(holding),
        holds_more && link(scope.address({ worker: id }), "and more"),
      ),
    "#Completed": ({ record }) => number(record.completed),
    "#Effort": ({ effort }) => brief(effort),
  };
  return scope.list("workers", async (after) => {
    const query = { prefix: prefix(), after, limit: PAGE_ROWS };
    const path = withQuery(`_ui/${scope.path}/workers`, query);
    const { workers, next } = await call(path, { signal: scope.signal });
    const nothing = empty(query.prefix ? "No worker matches." : "No worker has joined.");
    return { content: workers.length ? table(columns, workers, ({ id }) => id) : nothing, next };
  });
}

function steps(scope, { id, available, blocked, quota, capacity, effort, record }) {
  const change = (changes) => scope.send("PATCH", "/workers", { worker: id }, changes);
  const confirmation = (verb, text) => () => ({
    title: [verb, " ", idText(id), "?"],
    text: `Their open assignments are cancelled for good. ${text}`,
    verb,
    isDestructive: true,
  });
  const numbers = {
    quota: {
      label: "Quota",
      hint: "The most assignments in all. Empty is no limit.",
      value: quota,
    },
    capacity: { label: "Capacity", hint: "Their load at once.", value: capacity, step: "any" },
    effort: { label: "Effort", value: effort, step: "any" },
  };
  return [
    record.completed > record.approved + record.rejected && reviewLink(scope, { worker: id }),
    scope.step(
      available ? "Make unavailable" : "Make available",
      () =>
        change({ available: !available }).then(() =>
          available ? "They keep their assignments, and get no more." : "They are available.",
        ),
      { key: "availability" },
    ),
    editStep(scope, "Change", ["Change ", idText(id)], numbers, change),
    scope.step(
      blocked ? "Unblock" : "Block",
      () => change({ blocked: !blocked }).then(() => (blocked ? "Unblocked." : "Blocked.")),
      {
        key: "block",
        question: !blocked && confirmation("Block", "They get no offer until they are unblocked."),
      },
    ),
    scope.step(
      "Remove",
      async () => {
        await scope.send("DELETE", "/workers", { worker: id });
        if (!scope.signal.aborted) go(scope.address(), { replace: true });
        return "Removed.";
      },
      { question: confirmation("Remove", "They get no offer until they join again.") },
    ),
  ];
}

export function workerView(scope, { worker: id }) {
  const [gauges, attributes] = [el("div.card.figures.gauges"), el("div.stack")];
  return scope.view({
    kind: "worker",
    title: idText(id),
    load: () => scope.read("/workers", { worker: id }),
    build: () => [gauges, attributes, assignmentsCard(scope, { worker: id })],
    draw(worker) {
      const { load, capacity, taken, quota, effort, record, location } = worker;
      update(
        gauges,
        figure("Load", brief(load), { aside: `of ${brief(capacity)}` }),
        quota !== null && figure("Quota used", number(taken), { aside: `of ${number(quota)}` }),
        figure("Completed", number(record.completed)),
        figure("Approved", number(record.approved)),
        figure("Rejected", number(record.rejected)),
        figure("Declined", number(record.declined)),
        figure("Expired", number(record.expired)),
      );
      const given = Object.entries({ ...worker.attributes, ...location });
      const pairs = given.map(([name, value]) =>
        el("div", el("dt", idText(name)), el("dd", idText([value].flat().join(", ")))),
      );
      update(attributes, given.length > 0 && card("Attributes", null, el("dl.facts", pairs)));
      return {
        summary: [workerBadge(worker), `effort ${brief(effort)}`],
        actions: steps(scope, worker),
      };
    },
  });
}
