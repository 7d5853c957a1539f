// What an open round holds so far: the workers of its notice, and the requests that have come.

import { segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { brief, number } from "../lib/format.js";
import { card, empty, idText, table } from "../lib/widgets.js";

const WORKERS_SHOWN = 100;

const WORKER_COLUMNS = {
  Worker: ({ id }) => idText(id),
  "#Effort": ({ effort }) => brief(effort ?? 1),
  "#Capacity": ({ capacity }) => brief(capacity ?? 1),
};
const REQUEST_COLUMNS = {
  Task: ({ id }) => idText(id),
  Requester: ({ requester }) => requester !== null && idText(requester),
  "#Places": ({ count, overlap }) => number(count * overlap),
};

/** Returns a function that draws an open round from its status, and reads its notice once. */
export function openRoundReader(signal) {
  let notice = null;
  return async ({ id, run, tasks }) => {
    const read = (path) => call(withQuery(path, { run }), { signal, slow: true });
    notice ??= await read(`rounds/${segment(id)}/notice`);
    const requests = await read(`_ui/rounds/${segment(id)}/requests`);
    const workers = notice.workers.slice(0, WORKERS_SHOWN);
    return el(
      "div.columns",
      listed("Requests", REQUEST_COLUMNS, requests, Math.max(tasks, requests.length)),
      listed("Workers", WORKER_COLUMNS, workers, notice.workers.length),
    );
  };
}

function listed(title, columns, shown, total) {
  const hint = `${shown.length < total ? `${shown.length} of ` : ""}${number(total)}`;
  return card(title, hint, total ? table(columns, shown, ({ id }) => id) : empty("None yet."));
}
