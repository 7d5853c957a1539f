// The consumer groups: how far behind each is, why its deliveries fail, and what it has parked.

import { poolAddress, roundAddress, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { action, follow, report } from "../lib/follow.js";
import { clock, counted, number, printable } from "../lib/format.js";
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
const NOTICE_SECONDS = 8;
// `tam up` gives its webhook sender this name. Any other sender's group is like any consumer's.
const PURPOSES = { "tam-archive": "The archive", webhook: "Webhooks" };

const keyOf = ({ name, stream }) => `${name} ${stream}`;

const entries = (count) => counted(count, "entry", "entries");

const groupPath = ({ name, stream }, step, query) =>
  withQuery(`groups/${segment(name)}/${step}`, { stream, ...query });

export function consumersView(_, signal) {
  const [list, parked, failures, reports] = [
    el("section.card"),
    el("div.stack"),
    noteArea(),
    noteArea(),
  ];
  const below = el(
    "p.muted",
    "Lag counts the entries not yet read. Pending ones were read, and not yet acknowledged.",
  );
  const top = heading("Consumers", { below });
  let parking = [];

  /** When a button goes with what it acted on, the focus moves to its card, or else to the top. */
  function updateKeepingFocus(parent, children) {
    const focused = document.activeElement;
    const itsCard = focused.closest(".card[tabindex]");
    update(parent, children);
    if (!focused.isConnected) (itsCard?.isConnected ? itsCard : top.querySelector("h1")).focus();
  }

  const ask = (group, step, entry, words) =>
    report(reports, "Asking the server.", async () => {
      const path = groupPath(group, step, { entry: entry?.entry_id });
      const notice = note("good", words(await call(path, { method: "POST", signal, slow: true })));
      setTimeout(() => notice.remove(), 1000 * NOTICE_SECONDS);
      refresh();
      return notice;
    });

  const redeliver = (group, entry) =>
    ask(group, "redeliver", entry, ({ redelivered }) =>
      redelivered || !isPaused(group)
        ? `${entries(redelivered)} will go to ${group.name} again.`
        : `The webhooks of ${group.name} go on.`,
    );

  function discard(group, entry) {
    const what = entry ? `the parked entry of ${printable(entry.id)}` : "all its parked entries";
    if (!confirm(`Discard ${what}? The group ${group.name} will never get what is discarded.`))
      return;
    return ask(group, "discard", entry, ({ discarded }) => `Discarded ${entries(discarded)}.`);
  }

  const steps = (name, group, entry) =>
    el(
      name,
      action("button", entry ? "Redeliver" : "Redeliver all", () => redeliver(group, entry)),
      action("button", entry ? "Discard" : "Discard all", () => discard(group, entry)),
    );

  async function parkedCard(group) {
    const page = await call(groupPath(group, "parked", { limit: PARKED_SHOWN }), { signal });
    const shown = page.entries.length;
    if (!shown) return null;
    const total = page.next ? `The first ${shown} of ${entries(group.parked)}` : entries(shown);
    const columns = {
      Entry: ({ id, pool, run }) =>
        link(pool ? poolAddress(pool, { assignment: id }) : roundAddress(id, run), idText(id)),
      ...(group.stream === "assignments" && {
        Pool: ({ pool }) => link(poolAddress(pool), idText(pool)),
      }),
      State: ({ state }) => stateBadge(state),
      "Why parked": ({ reason }) => el("span.prose", printable(reason)),
      "#Parked": ({ parked_at }) => age(parked_at),
      Steps: (entry) => steps("div.row", group, entry),
    };
    const element = card(
      ["Parked by ", idText(group.name)],
      `${total}, from ${group.stream}`,
      table(columns, page.entries, ({ entry_id }) => entry_id),
      steps("div.row.pager", group),
    );
    element.dataset.key = keyOf(group);
    element.tabIndex = -1;
    return element;
  }

  const refresh = follow(signal, failures, async () => {
    updateKeepingFocus(parked, await Promise.all(parking.map(parkedCard)));
  });
  onHealth(signal, ({ groups, groups_holding_back }) => {
    const hint =
      "No group yet. One appears when a consumer, a webhook sender or the archiver first reads.";
    const sorted = groups.toSorted((one, other) => keyOf(one).localeCompare(keyOf(other)));
    const columns = groupColumns(groups_holding_back, redeliver);
    updateKeepingFocus(list, groups.length ? table(columns, sorted, keyOf) : empty(hint));
    parking = sorted.filter((group) => group.parked);
    refresh();
  });
  return [top, failures, reports, list, parked];
}

const isPaused = ({ stopped, paused_until }) => stopped || paused_until !== null;

function groupColumns(holdingBack, resume) {
  function condition({ name, lag, pending, parked, failing, stopped, paused_until }) {
    if (stopped) return badge("bad", "stopped by its receiver");
    if (holdingBack.includes(name)) return badge("bad", "holds results back");
    if (failing) return badge("bad", paused_until ? "paused" : "failing");
    if (parked) return badge("warn", "has parked entries");
    return lag !== 0 || pending ? badge("plain", "behind") : badge("good", "up to date");
  }
  return {
    Group: ({ name }) => [
      idText(name),
      Object.hasOwn(PURPOSES, name) && el("small.cause", PURPOSES[name]),
    ],
    State: (group) => [
      condition(group),
      group.failing > 0 && group.last_error && el("small.cause.prose", printable(group.last_error)),
      group.paused_until && el("small.cause.prose", `Goes on at ${clock(group.paused_until)}.`),
      isPaused(group) &&
        el(
          "div.row",
          action("button", "Resume and redeliver", () => resume(group)),
        ),
    ],
    Stream: ({ stream }) => stream,
    "#Consumers": ({ consumers }) => number(consumers),
    "#Lag": ({ lag }) => (lag === null ? "unknown" : number(lag)),
    "#Pending": ({ pending }) => number(pending),
    "#Failing": ({ failing }) => number(failing),
    "#Parked": ({ parked }) => number(parked),
    "#Oldest waiting": ({ oldest_unacknowledged_at: since }) => since && age(since),
  };
}
