// The rounds that have had the same id as the one on show. Each is a run of that id.

import { roundAddress, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { clock, number } from "../lib/format.js";
import { badge, card, link, note, noteArea, stateBadge, table } from "../lib/widgets.js";
import { pagedList } from "./paged.js";

const PAGE_RUNS = 10;
const REFRESH_SECONDS = 10; // since it asks the archive

/** Returns a `notice` and a `list`, which stay empty until `show(run)` finds another run. */
export function otherRuns(signal, id) {
  const path = `rounds/${segment(id)}`;
  const [notice, list] = [noteArea(), el("div", { hidden: true })];

  async function load(shown, after) {
    // An id with no run, or an archive that is away, is no reason to disturb the view.
    const ask = (route) => call(route, { signal, quiet: true }).catch(() => null);
    const [newest, page] = await Promise.all(
      [path, withQuery(`${path}/runs`, { after, limit: PAGE_RUNS })].map(ask),
    );
    const runs = page?.rounds ?? [];
    list.hidden = !after && runs.every(({ run }) => run === shown);
    const toNewest = newest && link(roundAddress(id, newest.run), "Show the newest run");
    update(
      notice,
      newest && newest.run !== shown
        ? note("warn", "This id has been used again since. ", toNewest)
        : !list.hidden &&
            note("plain", "This id was used before. Its other runs are listed below."),
    );
    const content = list.hidden ? [] : table(columns(shown), runs, ({ run }) => run);
    return { content, next: page?.next, seconds: REFRESH_SECONDS };
  }

  function show(run) {
    if (list.hasChildNodes()) return;
    const { element } = pagedList(signal, "runs", (after) => load(run, after));
    list.append(card("Runs of this id", "newest first", element));
  }
  return { notice, list, show };
}

const columns = (shown) => ({
  Submitted: ({ id, run, submitted_at }) =>
    run === shown
      ? [clock(submitted_at), " ", badge("idle", "on show")]
      : link(roundAddress(id, run), clock(submitted_at)),
  State: ({ state }) => stateBadge(state),
  Mechanism: ({ mechanism }) => mechanism,
  "#Tasks": ({ tasks }) => number(tasks),
});
