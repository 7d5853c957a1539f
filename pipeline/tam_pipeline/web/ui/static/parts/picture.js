// A result as a picture: its figures, who got whom, and who was left out.

import { el } from "../lib/dom.js";
import { action, report } from "../lib/follow.js";
import { brief, counted, number } from "../lib/format.js";
import { bar, facts, figure, idText, note, noteArea, titled } from "../lib/widgets.js";
import { matching, taskButton } from "./matching.js";

const REASONS = {
  partly_served: ["Partly served", "It got some of its workers."],
  outcompeted: ["Outcompeted", "Other tasks took the room first."],
  too_large: ["Too large", "Too few of its workers could hold it."],
  too_few_accepted: ["Too few accepted", "It accepts too few workers."],
};
const FULLNESS = ["Idle", "Under half full", "Half full or more", "Full"];

const part = (...parts) => titled("section.part", ...parts);

/** `moreShort(reason, start)` fetches the next of a group's tasks. */
export function drawPicture(picture, moreShort) {
  const { counts, whole, tasks, ranks, audit } = picture;
  const withWorkers = counts.served + counts.partly_served;
  const hint =
    tasks.length < withWorkers
      ? `The first ${number(tasks.length)} of ${counted(withWorkers, "task")}. The CSV has all.`
      : "Select a task to see why.";
  const short = picture.short.reduce((sum, group) => sum + group.count, 0);
  const shortTitle = picture.short.some(isPartly) ? "Short of workers" : "Left out";
  return [
    figures(picture),
    el(
      "div.notes",
      picture.warnings.map((warning) => note("warn", warning.message)),
    ),
    el("div.summary", !whole && summary(picture), ranks.length > 0 && rankShares(ranks)),
    picture.workers.length > 0 && part("Who got whom", hint, matching(picture)),
    short > 0 &&
      part(
        shortTitle,
        counted(short, "task"),
        el(
          "div.reasons",
          picture.short.map((group) => shortGroup(group, moreShort)),
        ),
      ),
    facts({
      "The coin chose": audit.branch,
      Seed: audit.seed && [idText(audit.seed), ` (${audit.seed_source})`],
    }),
  ];
}

const isPartly = ({ reason }) => reason === "partly_served";

function figures({ counts, fullness, total_value }) {
  const outOf = (total) => ({ aside: `of ${number(total)}` });
  return el(
    "div.figures",
    figure("Total value", brief(total_value)),
    figure("Tasks served", number(counts.served), outOf(counts.tasks)),
    counts.partly_served > 0 &&
      figure("Partly served", number(counts.partly_served), outOf(counts.tasks)),
    figure("Workers busy", number(counts.workers - fullness[0]), outOf(counts.workers)),
    figure("Assignments", number(counts.pairs), {
      aside: `of ${number(counts.pairs + counts.missing)} wanted`,
    }),
  );
}

/** `rows` are of a label, a count and a tone. */
function shares(rows) {
  const total = rows.reduce((sum, [, count]) => sum + count, 0);
  const row = ([label, count, tone]) =>
    el(`li.${tone}`, el("span", label), bar(count / total), el("b", number(count)));
  return el("ul.shares", rows.map(row));
}

function summary({ counts, fullness, short }) {
  const tasks = [
    ["Served", counts.served, "plain"],
    ...(counts.partly_served ? [["Partly served", counts.partly_served, "warn"]] : []),
    ...short
      .filter((group) => !isPartly(group))
      .map(({ reason, count }) => [REASONS[reason][0], count, "warn"]),
  ];
  const workers = FULLNESS.map((label, band) => [label, fullness[band], band ? "plain" : "idle"]);
  return [
    part("Tasks", "by outcome", shares(tasks)),
    part("Workers", "by load", shares(workers.reverse())),
  ];
}

function rankShares(ranks) {
  const row = ({ rank, or_later, count }) => [
    `Rank ${rank}${or_later ? " or later" : ""}`,
    count,
    "plain",
  ];
  return part("Assignments", "by rank", shares(ranks.map(row)));
}

function shortGroup({ reason, count, tasks }, moreShort) {
  const [title, meaning] = REASONS[reason];
  const lacking = ({ task, missing }) =>
    taskButton(task, `${number(missing)} short`, `short of ${counted(missing, "worker")}`);
  const notes = noteArea();
  let shown = 0;
  const more = action("button.link", "", () =>
    report(notes, "Fetching them.", async () => add(await moreShort(reason, shown))[0]?.focus()),
  );
  const row = el("div.row", more);

  function add(further) {
    const buttons = further.map(lacking);
    more.before(...buttons);
    shown += further.length;
    Object.assign(more, {
      textContent: `and ${number(count - shown)} more`,
      hidden: shown >= count,
    });
    return buttons;
  }

  add(tasks);
  return el("div.left-out.warn", el("p", el("b", title), el("small.muted", meaning)), row, notes);
}
