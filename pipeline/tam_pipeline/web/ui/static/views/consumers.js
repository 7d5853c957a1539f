// The consumer groups: how far behind each is, and the entries that it has parked.

import { roundAddress, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { action, follow, report } from "../lib/follow.js";
import { counted, number, printable } from "../lib/format.js";
import {
  age,
  badge,
  card,
  empty,
  heading,
  idText,
  link,
  note,
  noteArea,
  stateBadge,
  table,
} from "../lib/widgets.js";
import { onHealth } from "../parts/health.js";

const PARKED_SHOWN = 50;
// `tam up` gives its webhook sender this name. Any other sender's group is like any consumer's.
const PURPOSES = { "tam-archive": "The archive", webhook: "Webhooks" };

const keyOf = ({ name, stream }) => `${name} ${stream}`;

const PARKED_COLUMNS = {
  Entry: ({ id, stream }) =>
    stream === "assignments" ? idText(id) : link(roundAddress(id), idText(id)),
  State: ({ state }) => stateBadge(state),
  Reason: ({ reason }) => el("span.prose", printable(reason)),
  "#Parked": ({ parked_at }) => age(parked_at),
};

export function consumersView(_, signal) {
  const [list, parked, failures, reports] = [
    el("section.card"),
    el("div.stack"),
    noteArea(),
    noteArea(),
  ];
  let parking = [];

  const redeliver = (group) =>
    report(reports, "Asking the server.", async () => {
      const path = withQuery(`groups/${segment(group.name)}/redeliver`, { stream: group.stream });
      const { redelivered } = await call(path, { method: "POST", signal, slow: true });
      refresh();
      return note(
        "good",
        `${counted(redelivered, "entry", "entries")} will go to ${group.name} again.`,
      );
    });

  async function parkedCard(group) {
    const path = withQuery(`_ui/groups/${segment(group.name)}/parked`, {
      stream: group.stream,
      limit: PARKED_SHOWN,
    });
    const entries = await call(path, { signal });
    if (!entries.length) return null;
    const some = entries.length < group.parked ? `${entries.length} of ` : "";
    const hint = `${some}${counted(group.parked, "entry", "entries")}, from ${group.stream}`;
    const element = card(
      ["Parked by ", idText(group.name)],
      hint,
      table(PARKED_COLUMNS, entries, ({ entry_id }) => entry_id),
      el(
        "div.row.pager",
        action("button", "Redeliver all", () => redeliver(group)),
      ),
    );
    element.dataset.key = keyOf(group);
    return element;
  }

  const refresh = follow(signal, failures, async () => {
    update(parked, await Promise.all(parking.map(parkedCard)));
  });
  onHealth(signal, ({ groups, groups_holding_back }) => {
    const hint =
      "No group yet. One appears when a consumer, a webhook sender or the archiver first reads.";
    const sorted = groups.toSorted((one, other) => keyOf(one).localeCompare(keyOf(other)));
    update(
      list,
      groups.length ? table(groupColumns(groups_holding_back), sorted, keyOf) : empty(hint),
    );
    parking = sorted.filter((group) => group.parked);
    refresh();
  });
  const below = el(
    "p.muted",
    "Lag counts the entries not yet read. Pending ones were read, and not yet acknowledged.",
  );
  return [heading("Consumers", { below }), failures, reports, list, parked];
}

function groupColumns(holdingBack) {
  function condition({ name, lag, pending, parked }) {
    if (holdingBack.includes(name)) return badge("bad", "holds results back");
    if (parked) return badge("warn", "has parked entries");
    return lag !== 0 || pending ? badge("plain", "behind") : badge("good", "up to date");
  }
  return {
    Group: ({ name }) => [
      idText(name),
      Object.hasOwn(PURPOSES, name) && el("small.cause", PURPOSES[name]),
    ],
    State: condition,
    Stream: ({ stream }) => stream,
    "#Consumers": ({ consumers }) => number(consumers),
    "#Lag": ({ lag }) => (lag === null ? "unknown" : number(lag)),
    "#Pending": ({ pending }) => number(pending),
    "#Parked": ({ parked }) => number(parked),
    "#Oldest waiting": ({ oldest_unacknowledged_at: since }) => since && age(since),
  };
}
