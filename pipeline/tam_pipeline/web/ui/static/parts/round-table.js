// Rounds as the rows of a table.

import { roundAddress } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { age, idText, link, prose, stateBadge, table } from "../lib/widgets.js";

const COLUMNS = {
  Round: ({ id, run, error }) => [
    link(roundAddress(id, run), idText(id)),
    error && el("small.cause", prose(error)),
  ],
  State: ({ state }) => stateBadge(state),
  Mechanism: ({ mechanism }) => mechanism,
  "#Tasks": ({ tasks }) => tasks !== undefined && number(tasks),
  "#Submitted": ({ submitted_at }) => submitted_at && age(submitted_at),
};

export const isUnderWay = ({ state }) => state === "queued" || state === "running";

export const roundTable = (statuses) => table(COLUMNS, statuses, ({ id, run }) => `${id} ${run}`);

/** Returns a status for each id, in order. One that has expired or was purged is "gone". */
export async function statusesOf(ids, signal) {
  const found = await call("_ui/statuses", { method: "POST", body: JSON.stringify(ids), signal });
  const byId = new Map(found.map((status) => [status.id, status]));
  return ids.map((id) => byId.get(id) ?? { id, state: "gone" });
}
