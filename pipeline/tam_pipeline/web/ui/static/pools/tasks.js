// A pool's tasks: their list, and the view of one.

import { amend, readAddress } from "../lib/address.js";
import { el, update } from "../lib/dom.js";
import { clock, counted, exactDuration, number, secondsBetween, until } from "../lib/format.js";
import {
  age,
  badge,
  empty,
  facts,
  figure,
  idText,
  link,
  meter,
  note,
  stateBadge,
  table,
} from "../lib/widgets.js";
import { stateTabs } from "../parts/tabs.js";
import { assignmentsCard, metadataPane, reviewLink } from "./assignments.js";
import { editStep, numberField, numberIn, pauseStep } from "./edit.js";

const STATES = ["", "waiting", "assigned", "completed", "withdrawn", "expired"];
const PAGE_ROWS = 10;
const REST_FOR_EACH_SECOND = 10; // since telling why a task waits may read every worker
const REASONS = {
  paused: "It gets no offers while it or the pool is paused.",
  too_few_accepted:
    "Too few of the pool's workers are ones that it accepts and may still be offered to.",
  too_large: "Its workload is more than the capacity of the workers whom it accepts.",
  unavailable: "The workers whom it accepts are unavailable, blocked or at their quota.",
  outranked: "Harder tasks wait for all the workers whom it accepts.",
  no_room: "The workers whom it accepts have no room for it just now.",
  next_round: "A worker whom it accepts has room, so it competes in the pool's next round.",
};

const isLive = ({ state }) => state === "waiting" || state === "assigned";

const taskBadge = (task) =>
  task.paused && isLive(task) ? badge("idle", "paused") : stateBadge(task.state);

const allPlaces = ({ unfilled, offered, accepted, completed }) =>
  unfilled + offered + accepted + completed;

/** Returns the list, and the tabs that narrow it. A search looks in every state. */
export function taskList(scope, { requester, prefix = () => "" }) {
  const { task_state: given = "waiting" } = readAddress().query;
  let state = given === "all" ? "" : given;
  const columns = {
    Task: ({ id }) => scope.link("task", id),
    State: taskBadge,
    ...(!requester && { Requester: (task) => scope.link("requester", task.requester) }),
    Completed: ({ places }) =>
      meter(
        places.completed / allPlaces(places),
        `${number(places.completed)} of ${number(allPlaces(places))}`,
      ),
    "#Unfilled": ({ places }) => number(places.unfilled),
    "#Priority": ({ priority }) => number(priority),
    "#Added": ({ added_at }) => age(added_at),
  };
  const list = scope.list("tasks", async (after) => {
    const query = prefix() ? { prefix: prefix() } : { state, requester };
    const { tasks, next } = await scope.read("/tasks", { ...query, after, limit: PAGE_ROWS });
    const nothing = query.state ? `No task is ${state}.` : "No task matches.";
    return { content: tasks.length ? table(columns, tasks, ({ id }) => id) : empty(nothing), next };
  });
  const tabs = stateTabs(STATES, state, (chosen) => {
    state = chosen;
    amend({ task_state: state || "all" });
    list.restart();
  });
  return { ...list, tabs: el("div.filters", tabs) };
}

function steps(scope, task, terms, item) {
  const { id, count, overlap, places } = task;
  const change = (changes, item) => scope.send("PATCH", "/tasks", { task: id, item }, changes);
  const review = places.completed > 0 && reviewLink(scope, { task: id });
  if (!isLive(task) && task.state !== "completed") return review;

  const isShared = terms.mechanism === "tam-share";
  const numbers = {
    priority: isShared && {
      label: "Priority",
      hint: "The highest goes first among its requester's tasks.",
      value: task.priority,
      min: "",
    },
    max_per_worker: isShared && {
      label: "Most items for one worker",
      hint: "Empty is no limit.",
      value: task.max_per_worker,
      min: 1,
    },
    overlap: {
      label: "Overlap",
      hint: "The workers for each item, even one that is done.",
      value: overlap,
      min: 1,
    },
    complete_within: {
      label: "Time to complete",
      hint: "It applies if it is shorter than the pool's.",
      value: task.complete_within,
      minutes: true,
    },
    expires_in: {
      label: "Time until it expires",
      hint: "An expired task cannot be resumed. Empty is never.",
      value:
        task.expires_at &&
        Math.max(0, 60 * Math.ceil(secondsBetween(Date.now(), task.expires_at) / 60)),
      minutes: true,
    },
  };
  const itemQuestion = () => ({
    title: ["Change one item of ", idText(id)],
    fields: [
      numberField("number", { label: "Item", value: item, min: 1, max: count, required: true }),
      numberField("overlap", {
        label: "Overlap",
        hint: `The workers for this item. The task asks for ${number(overlap)}.`,
        required: true,
      }),
    ],
    verb: "Save",
  });
  async function changeItem(inputs) {
    const [which, workers] = [numberIn(inputs.number), numberIn(inputs.overlap)];
    await change({ overlap: workers }, which);
    return `Item ${number(which)} has an overlap of ${number(workers)}.`;
  }
  const withdrawal = () => ({
    title: ["Withdraw ", idText(id), "?"],
    text: "Its open assignments are cancelled, and it gets no more offers. This cannot be undone.",
    verb: "Withdraw",
    isDestructive: true,
  });
  const withdraw = () => scope.send("DELETE", "/tasks", { task: id }).then(() => "Withdrawn.");
  return [
    review,
    (isLive(task) || task.paused) && pauseStep(scope, task.paused, change),
    editStep(scope, "Change", ["Change ", idText(id)], numbers, change),
    scope.step("Change an item", changeItem, { question: itemQuestion }),
    isLive(task) && scope.step("Withdraw", withdraw, { question: withdrawal }),
  ];
}

export function taskView(scope, { task: id, item }) {
  const [gauges, details] = [el("div.card.figures.gauges"), el("section.card.stack")];
  const narrowed = item && [`of item ${item} · `, link(scope.address({ task: id }), "All items")];
  return scope.view({
    kind: "task",
    title: idText(id),
    async load() {
      const start = performance.now();
      const answers = [
        scope.read("/tasks", { task: id }, { slow: true, exact: true }),
        scope.read(),
      ];
      const [task, { terms }] = await Promise.all(answers);
      return { task, terms, took: (performance.now() - start) / 1000 };
    },
    build: () => [gauges, details, assignmentsCard(scope, { task: id, item }, narrowed)],
    draw({ task, terms, took }) {
      const { places, reason, requester, count, expires_at, ended_at } = task;
      update(
        gauges,
        figure("Unfilled", number(places.unfilled)),
        figure("Offered", number(places.offered)),
        figure("Accepted", number(places.accepted)),
        figure("Completed", number(places.completed), {
          aside: `of ${counted(allPlaces(places), "place")}`,
        }),
      );
      const about = facts({
        Requester: scope.link("requester", requester),
        Overlap: number(task.overlap),
        Priority: number(task.priority),
        "Most items for one worker": task.max_per_worker && number(task.max_per_worker),
        "Time to complete": task.complete_within && exactDuration(task.complete_within),
        Added: clock(task.added_at),
        Expires: expires_at && isLive(task) && until(expires_at),
        Ended: ended_at && clock(ended_at),
      });
      update(details, about, metadataPane(task));
      return {
        summary: [taskBadge(task), counted(count, "item")],
        actions: steps(scope, task, terms, item ?? (count === 1 ? 1 : null)),
        notes: reason && note("plain", REASONS[reason]),
        seconds: Math.max(2, REST_FOR_EACH_SECOND * took),
      };
    },
  });
}
