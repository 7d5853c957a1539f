// A pool's requesters: what each is due and what it got, in a list and in the view of one.

import { Refusal } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { counted, number } from "../lib/format.js";
import { badge, card, empty, figure, idText, meter, table } from "../lib/widgets.js";
import { assignmentsCard, reviewLink } from "./assignments.js";
import { editStep } from "./edit.js";
import { estimate, estimateFigure, paceChart, secondsLeft, total } from "./pace.js";
import { taskList } from "./tasks.js";

const PAGE_ROWS = 10;

const hasShares = ({ mechanism, priority }) => mechanism === "tam-share" || priority === "fair";

const percent = (part) => (part > 0 && part < 0.005 ? "<1%" : `${number(100 * part, 0)}%`);

/** The two counts are read at different moments, so the part could pass the whole. */
const partOfOffers = ({ offered_last_hour: own }, pace) =>
  own && own / Math.max(own, total(pace.minutes, "offered"));

function requesterBadge({ requester, waiting_items, share_fraction }, pool) {
  if (!waiting_items) return badge("good", "nothing waits");
  if (pool.held_back.includes(requester)) return badge("bad", "held back");
  if (pool.outranked.includes(requester)) return badge("bad", "outranked");
  return share_fraction === null ? badge("idle", "paused") : badge("warn", "waiting");
}

/** `latest()` returns the pool's status and its pace. */
export function requesterList(scope, prefix, latest) {
  const columns = ({ pool, pace }) => ({
    Requester: ({ requester }) => scope.link("requester", requester),
    State: (each) => requesterBadge(each, pool),
    ...(hasShares(pool.terms) && {
      Share: ({ share, share_fraction: part }) =>
        meter(part, [
          part !== null && percent(part),
          el("span.muted", ` (share ${number(share)})`),
        ]),
    }),
    "Got in the last hour": (each) =>
      meter(partOfOffers(each, pace), [
        percent(partOfOffers(each, pace)),
        el("span.muted", ` (${counted(each.offered_last_hour, "offer")})`),
      ]),
    "#Waiting items": ({ waiting_items }) => number(waiting_items),
    "#Time left": (each) =>
      each.unfinished_places > 0 &&
      estimate(
        secondsLeft(each.unfinished_places, each),
        secondsLeft(pool.unfinished_places, pace),
      ),
  });
  return scope.list("requesters", async (after) => {
    const query = { prefix: prefix(), after, limit: PAGE_ROWS };
    const { requesters, next } = await scope.read("/requesters", query);
    const nothing = empty(query.prefix ? "No requester matches." : "No requester has a task here.");
    const keyOf = ({ requester }) => JSON.stringify(requester);
    return {
      content: requesters.length ? table(columns(latest()), requesters, keyOf) : nothing,
      next,
    };
  });
}

function shareStep(scope, { requester, share }) {
  const hint = "Its weight against the other requesters. Empty is 1.";
  async function save({ share }) {
    const { terms } = await scope.read(); // since a change replaces all the shares
    const requesters = { ...terms.requesters, [requester]: { share } };
    await scope.send("PATCH", "", {}, { requesters });
  }
  const numbers = { share: { label: "Share", hint, value: share, min: 1 } };
  return editStep(scope, "Change share", ["Change ", idText(requester)], numbers, save);
}

export function requesterView(scope, { requester: name }) {
  const [gauges, chart] = [el("div.card.figures.gauges"), el("div.chart")];
  return scope.view({
    kind: "requester",
    title: idText(name),
    async load() {
      const [{ requesters }, pace, pool, poolPace] = await Promise.all([
        scope.read("/requesters", { prefix: name, limit: 1 }), // a name sorts before its extensions
        scope.read("/pace", { requester: name }),
        scope.read(),
        scope.read("/pace"),
      ]);
      if (requesters[0]?.requester !== name)
        throw new Refusal(404, ["The pool has no task of this requester."]);
      return { requester: requesters[0], pace, pool, poolPace };
    },
    build() {
      const tasks = taskList(scope, { requester: name });
      return [
        gauges,
        card("Last hour", null, chart),
        card("Tasks", "oldest first", tasks.tabs, tasks.element),
        assignmentsCard(scope, { requester: name }),
      ];
    },
    draw({ requester, pace, pool, poolPace }) {
      const { share, share_fraction: part, unfinished_places, completed } = requester;
      update(
        gauges,
        figure("Waiting items", number(requester.waiting_items)),
        estimateFigure(unfinished_places, pace, secondsLeft(pool.unfinished_places, poolPace)),
        hasShares(pool.terms) &&
          figure("Share", number(share), { aside: part && `${percent(part)} of those waiting` }),
        figure("Got in the last hour", percent(partOfOffers(requester, poolPace)), {
          aside: "of the offers",
        }),
        figure("Completed", number(completed), { aside: "so far" }),
      );
      update(chart, paceChart(pace));
      return {
        summary: [requesterBadge(requester, pool), counted(requester.tasks, "unfinished task")],
        actions: [
          completed > 0 && reviewLink(scope, { requester: name }),
          hasShares(pool.terms) && shareStep(scope, requester),
        ],
      };
    },
  });
}
