// The round that the tables make, in a few lines, so that a misreading shows before it is submitted.

import { el } from "../lib/dom.js";
import { brief, counted, number } from "../lib/format.js";
import { figure, idText, note, titled } from "../lib/widgets.js";

const PRIORITIES = {
  first: "earlier rows go first",
  last: "later rows go first",
  lottery: "lots are drawn",
  fair: "requesters take turns",
};

export function outline({
  tasks,
  workers,
  wanted,
  room,
  without_wishes,
  first_tasks,
  first_workers,
  mechanism,
  priority,
}) {
  const hint = (shown, total) => shown.length < total && `the first ${shown.length}`;
  const list = (items, say) =>
    el(
      "ul.outline",
      items.map((item) => el("li", el("b", idText(item.id)), el("span.prose", say(item)))),
    );
  return [
    el(
      "div.figures",
      figure("Tasks", number(tasks), { aside: `want ${counted(wanted, "place")}` }),
      figure("Workers", number(workers), { aside: `have room for ${brief(room)}` }),
      figure("Mechanism", mechanism, { aside: PRIORITIES[priority] }),
    ),
    room < wanted &&
      note(
        "warn",
        `There is room for only ${brief(room)} of ${brief(wanted)}, so some will go without. If that is not so, see which column says how much each worker can take.`,
      ),
    first_tasks.length > 0 &&
      first_tasks.every(({ id }) => /^\d+$/.test(id)) &&
      note(
        "plain",
        "The result will list the tasks by number. For names, make their column the id.",
      ),
    without_wishes > 0 &&
      note(
        "warn",
        `${counted(without_wishes, "task accepts", "tasks accept")} nobody, and will get nothing.`,
      ),
    el(
      "div.columns",
      titled("section", "Who wishes what", hint(first_tasks, tasks), list(first_tasks, wishes)),
      titled(
        "section",
        "Who has room",
        hint(first_workers, workers),
        list(first_workers, ({ capacity }) => `room for ${brief(capacity)}`),
      ),
    ),
  ];
}

function wishes({ accepts, in_all }) {
  const named = accepts.map(([worker, rank], at) => [
    at > 0 && " · ",
    rank > 0 && `${rank}. `,
    idText(worker),
  ]);
  const unranked = in_all > 1 && !accepts[0][1] && el("span.muted", "equally: ");
  return in_all
    ? [unranked, named, in_all > accepts.length && ` · ${number(in_all)} in all`]
    : "nobody";
}
