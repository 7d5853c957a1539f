// Assignments: their list, their steps, and the review of their answers.

import { amend, readAddress, roundAddress, segment } from "../lib/address.js";
import { el, update } from "../lib/dom.js";
import { clock, number, printable, until } from "../lib/format.js";
import { age, card, empty, facts, idText, link, stateBadge, table } from "../lib/widgets.js";
import { field } from "../parts/dialog.js";
import { stateTabs } from "../parts/tabs.js";
import { numberField, numberIn } from "./edit.js";

const STATES = [
  "",
  "offered",
  "accepted",
  "completed",
  "approved",
  "rejected",
  "declined",
  "expired",
  "cancelled",
];
const PAGE_ROWS = 10;
const PAGE_REVIEWS = 5;
const SHORT_JSON = 60; // characters, which stay on one line

const isOpen = ({ state }) => state === "offered" || state === "accepted";

function steps(scope, assignment) {
  const { id, task, item, worker, state, expires_at } = assignment;
  const post = (step, body) => scope.send("POST", `/assignments/${segment(id)}/${step}`, {}, body);
  const which = () => ["item ", number(item), " of ", idText(task), " by ", idText(worker)];
  const step = (verb, question, work) =>
    scope.step(verb, work, {
      question: () => ({ title: [verb, " ", which(), "?"], verb, ...question() }),
    });

  if (state === "completed") {
    const reason = () => el("textarea", { name: "reason", rows: 3, maxLength: 4000 });
    return [
      step(
        "Approve",
        () => ({ text: "An approval cannot be undone." }),
        () => post("approve").then(() => ["Approved ", which(), "."]),
      ),
      step(
        "Reject",
        () => ({
          text: "A rejection cannot be undone. This worker never gets the item again.",
          fields: field("Reason", "It is optional, and the assignment keeps it.", reason()),
          isDestructive: true,
        }),
        ({ reason }) =>
          post("reject", { reason: reason.value.trim() || null }).then(() => [
            "Rejected ",
            which(),
            ".",
          ]),
      ),
    ];
  }
  const time = { label: "Time from now", value: 3600, minutes: true, required: true, min: 0.01 };
  return (
    isOpen(assignment) && [
      expires_at &&
        step(
          "Extend",
          () => ({
            text: `It is due ${until(expires_at)}. A deadline only ever moves later.`,
            fields: numberField("time", time),
          }),
          async (inputs) => {
            const extended = await post("extend", { seconds: numberIn(inputs.time, time) });
            return `It is due at ${clock(extended.expires_at)}.`;
          },
        ),
      step(
        "Take back",
        () => ({
          text: "The worker can no longer hand it in, and its place waits for another worker.",
          isDestructive: true,
        }),
        () => post("cancel").then(() => ["Took back ", which(), "."]),
      ),
    ]
  );
}

/** The assignments that match `filters`, which may have a worker, task, item or requester. */
export function assignmentsCard(scope, filters = {}, aside = "newest first") {
  let state = readAddress().query.state ?? "";
  const columns = {
    Assignment: ({ id }) => scope.link("assignment", id),
    State: ({ state }) => stateBadge(state),
    ...(!filters.task && { Task: ({ task }) => scope.link("task", task) }),
    Item: ({ task, item }) => link(scope.address({ task, item }), number(item)),
    ...(!filters.worker && { Worker: ({ worker }) => scope.link("worker", worker) }),
    "#Offered": ({ offered_at }) => age(offered_at),
    "#Due": (each) => isOpen(each) && each.expires_at && age(each.expires_at, until),
    Steps: (each) =>
      each.state === "completed"
        ? link(scope.address({ assignment: each.id }), "Review")
        : isOpen(each) && el("div.row", steps(scope, each)),
  };
  const list = scope.list("assignments", async (after) => {
    const query = { ...filters, state, after, limit: PAGE_ROWS, newest_first: true };
    const { assignments, next } = await scope.read("/assignments", query);
    const nothing = empty(state ? `None is ${state}.` : "Nothing has been offered.");
    return { content: assignments.length ? table(columns, assignments, idOf) : nothing, next };
  });
  const tabs = stateTabs(STATES, state, (chosen) => {
    amend({ state: (state = chosen) });
    list.restart();
  });
  return card("Assignments", aside, el("div.filters", tabs), list.element);
}

const idOf = ({ id }) => id;

export const reviewLink = (scope, filters, label = "Review") =>
  el("a.button", { href: scope.address({ review: 1, ...filters }) }, label);

/** Any JSON of a user's. Text is shown without quotes, and an object field by field. */
function jsonText(value) {
  const plain = (each) => {
    const indent = JSON.stringify(each).length > SHORT_JSON ? 2 : 0;
    const text = typeof each === "string" && each ? each : JSON.stringify(each, null, indent);
    return el("bdi.id", text.replace(/[^\t\r\n]+/g, printable));
  };
  const fields = value?.constructor === Object ? Object.entries(value) : [];
  if (!fields.length) return plain(value);
  return el(
    "dl",
    fields.map(([name, each]) => [el("dt", idText(name)), el("dd", plain(each))]),
  );
}

/** It scrolls if it is long, so it takes the focus. */
const pane = (title, value) =>
  el(
    "section.pane",
    { ariaLabel: title, tabIndex: 0 },
    el("h3", title),
    value === null ? el("span.muted", "none") : jsonText(value),
  );

export const metadataPane = ({ metadata }) =>
  Object.keys(metadata).length > 0 && pane("Metadata", metadata);

const sideBySide = ({ input, answer }) =>
  el("div.panes", pane("Input", input), pane("Answer", answer));

export function assignmentView(scope, { assignment: id }) {
  const details = el("section.card.stack");
  return scope.view({
    kind: "assignment",
    title: idText(id),
    load: () => scope.read(`/assignments/${segment(id)}`, {}, { exact: true }),
    build: () => details,
    draw(assignment) {
      const { task, worker, requester, round, offered_at, expires_at, reason } = assignment;
      const about = facts({
        Task: [scope.link("task", task), ", ", scope.itemLink(assignment)],
        Worker: scope.link("worker", worker),
        Requester: scope.link("requester", requester),
        Round: link(roundAddress(round), idText(round)),
        Offered: clock(offered_at),
        Due: expires_at && clock(expires_at),
        "Why rejected": reason && jsonText(reason),
      });
      update(details, about, sideBySide(assignment), metadataPane(assignment));
      return { summary: stateBadge(assignment.state), actions: steps(scope, assignment) };
    },
  });
}

/** The completed assignments, oldest first. Each leaves the list once it is reviewed. */
export function reviewView(scope, { worker, task, requester }) {
  const filters = { worker, task, requester };
  const entry = (each) =>
    el(
      "article.card.stack",
      { data: { key: each.id } },
      el(
        "div.heading",
        el(
          "h2",
          [scope.link("task", each.task), ", ", scope.itemLink(each)],
          [" by ", scope.link("worker", each.worker)],
        ),
        el("div.row", steps(scope, each)),
      ),
      sideBySide(each),
    );
  const build = () =>
    scope.list("after", async (after) => {
      const query = { ...filters, state: "completed", after, limit: PAGE_REVIEWS };
      const { assignments, next } = await scope.read("/assignments", query, { exact: true });
      const nothing = empty("No work waits for review.");
      return {
        content: assignments.length ? el("div.stack", assignments.map(entry)) : nothing,
        next,
      };
    }).element;
  const whose = () =>
    Object.entries(filters).map(([kind, id]) => id && [` of the ${kind} `, scope.link(kind, id)]);
  return scope.view({
    kind: "review",
    title: "Review",
    load: () => scope.read(),
    build,
    draw: () => ({ summary: el("span", "The completed work", whose(), ", oldest first") }),
  });
}
