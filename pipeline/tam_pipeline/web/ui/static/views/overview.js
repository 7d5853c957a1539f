// The first view: the deployment's figures, its recent activity, and a place to run a round.

import { roundsAddress } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { action, follow } from "../lib/follow.js";
import { capitalized, counted, duration, number } from "../lib/format.js";
import { sendExample } from "../lib/uploads.js";
import { card, empty, figure, link, noteArea } from "../lib/widgets.js";
import { activityChart } from "../parts/chart.js";
import { dropArea } from "../parts/drop.js";
import { onHealth } from "../parts/health.js";
import { roundTable } from "../parts/round-table.js";
import { draft } from "../tables/draft.js";

const EXAMPLES = ["translation", "projects", "sensing"];

export function overviewView(_, signal) {
  const [gauges, chart, recent, notes] = [
    el("div.card.figures.gauges"),
    el("div.chart"),
    el("div"),
    noteArea(),
  ];
  onHealth(signal, (health) => update(gauges, figures(health)));
  follow(signal, notes, async () => {
    const { intervals, recent: rounds } = await call("_ui/activity", { signal });
    update(chart, activityChart(intervals));
    update(
      recent,
      rounds.length ? roundTable(rounds) : empty("None yet. Drop a file, or try an example."),
    );
  });
  return [
    el("h1.unseen", { tabIndex: -1 }, "Overview"),
    notes,
    gauges,
    el("div.columns.wide-first", card("Activity", null, chart), runCard()),
    card("Recent rounds", link(roundsAddress(), "All rounds"), recent),
  ];
}

function figures(health) {
  const {
    rounds,
    oldest_waiting_seconds: waited,
    rounds_per_second: pace,
    celery_workers: workers,
  } = health;
  const inState = (state, options) =>
    figure(capitalized(state), number(rounds[state]), {
      href: roundsAddress({ state }),
      ...options,
    });
  const rate = pace < 1 ? `at ${number(60 * pace, 0)}/min` : `at ${number(pace, 0)}/s`;
  const processes = workers.reduce((sum, worker) => sum + worker.processes, 0);
  const parked = health.groups.reduce((sum, group) => sum + group.parked, 0);
  const megabytes = (bytes) => (bytes === null ? null : `${number(bytes / 2 ** 20, 0)} MB`);
  const most = megabytes(health.max_memory);
  return [
    inState("open"),
    inState("queued", { aside: waited >= 1 && `for ${duration(waited)}` }),
    inState("running"),
    inState("done", { aside: pace > 0 && rate }),
    inState("failed", { tone: rounds.failed > 0 && "bad" }),
    inState("cancelled"),
    parked > 0 && figure("Parked", number(parked), { href: "#/consumers", tone: "warn" }),
    figure("Celery workers", number(workers.length), {
      aside: processes > 0 && `with ${counted(processes, "process", "processes")}`,
    }),
    figure("Redis memory", megabytes(health.used_memory) ?? "unknown", {
      aside: most && `of ${most}`,
    }),
  ];
}

function runCard() {
  const examples = EXAMPLES.map((name) =>
    action("button", capitalized(name), () => sendExample(name)),
  );
  return card(
    "Run a round",
    null,
    dropArea("Drop files, or choose them", "A form's responses, a workbook, CSV or JSON"),
    draft.files.length > 0 && el("p.resume", link("#/tables", "Go on with your tables")),
    el(
      "div.row.examples",
      { role: "group", ariaLabel: "Examples" },
      el("small.muted", "Or try an example"),
      examples,
    ),
  );
}
