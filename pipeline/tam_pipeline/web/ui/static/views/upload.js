// What became of an upload: every round that is stored, every refusal, and one CSV of the results.

import { server } from "../lib/api.js";
import { el, nodes, update } from "../lib/dom.js";
import { action, report } from "../lib/follow.js";
import { counted, number } from "../lib/format.js";
import { findUpload, sendFiles } from "../lib/uploads.js";
import { card, heading, idText, note, noteArea, prose } from "../lib/widgets.js";
import { download } from "../parts/download.js";
import { dropArea } from "../parts/drop.js";
import { pagedArray } from "../parts/paged.js";
import { isUnderWay, roundTable, statusesOf } from "../parts/round-table.js";

const PAGE_ITEMS = 50;
const UNDER_WAY_SECONDS = 0.5;
const NOTHING_TWICE = "No round will be submitted twice.";

export function uploadView({ name: key }, signal) {
  const upload = findUpload(key);
  if (!upload) {
    const text =
      "Only the tab that sent an upload keeps its report. Drop the same files to see it again.";
    return [
      heading("Upload"),
      note("plain", `${text} ${NOTHING_TWICE}`),
      dropArea("Drop files, or choose them"),
    ];
  }
  const [actions, notes, lists] = [el("div.row"), noteArea(), el("div.stack")];
  const reports = noteArea();
  update(notes, note("plain", "Checking and submitting."));
  Promise.resolve(upload.ended).then(() => {
    if (signal.aborted) return;
    update(notes, notesOn(upload));
    server.addEventListener("recovered", () => update(notes, notesOn(upload, true)), { signal });
    actions.append(...nodes(actionsFor(upload, reports, signal)));
    lists.append(...nodes(upload.outcome && listsOf(upload.outcome, signal)));
  });
  const many = upload.names.length > 3;
  const names = idText(upload.names.join(", "));
  const below = el("p.muted", many ? names : "An upload from this tab");
  return [
    heading(many ? counted(upload.names.length, "file") : names, { below, actions }),
    notes,
    reports,
    lists,
  ];
}

const wasCutShort = ({ outcome, error }) => Boolean(outcome?.interruption || error?.isOutage);

function notesOn(upload, recovered = false) {
  const { outcome, error, sent } = upload;
  if (error?.status === 401)
    return note("warn", "The server took nothing, as it needed its token.");
  const warnings = outcome?.warnings.map((text) => note("warn", text));
  if (!wasCutShort(upload))
    return outcome ? [tally(outcome), warnings] : error.problems.map((text) => note("bad", text));

  const stored = outcome
    ? `${counted(outcome.rounds.length, "round")} got in, and perhaps a few more.`
    : "Some of its rounds may have got in.";
  const resume = `${sent ? "Press Resume, or drop" : "Drop"} the same files again. ${NOTHING_TWICE}`;
  const cause = outcome?.interruption ?? error.problems[0];
  return [
    note("warn", `The upload was cut short. ${stored} ${resume}`),
    recovered ? note("good", "The outage is over.") : note("idle", `At the time: ${cause}`),
    warnings,
  ];
}

function tally({ rounds, duplicates, refusals }) {
  const counts = {
    accepted: rounds.length - duplicates,
    "already there": duplicates,
    refused: refusals.length,
  };
  const parts = Object.entries(counts)
    .filter(([, count]) => count)
    .map(([outcome, count]) => `${counted(count, "round")} ${outcome}`);
  const tone = !rounds.length ? "bad" : refusals.length ? "warn" : "good";
  return note(tone, parts.length ? `${parts.join(", ")}.` : "There is no round in it.");
}

function actionsFor(upload, reports, signal) {
  const { outcome, sent, isDraft } = upload;
  const save = () =>
    report(reports, "Writing the CSV, once every round has ended.", () => saveAll(outcome, signal));
  return [
    sent &&
      (wasCutShort(upload) || upload.error?.status === 401) &&
      action("button.primary", "Resume", () => sendFiles(sent)),
    isDraft && el("a.button", { href: "#/tables" }, "Back to the tables"),
    outcome?.rounds.length > 0 && action("button", "Download CSV of all", save),
  ];
}

async function saveAll({ rounds }, signal) {
  for (;;) {
    try {
      return await download("results.csv", "_ui/csv", {
        method: "POST",
        body: JSON.stringify(rounds),
        signal,
      });
    } catch (error) {
      if (!error.type?.endsWith(":not-ready")) throw error;
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}

function listsOf({ rounds, refusals }, signal) {
  const drawRefusals = (page) => {
    const item = (problems) =>
      el(
        "li",
        problems.map((problem) => el("p", prose(problem))),
      );
    return { content: el("ul.refusals", page.map(item)) };
  };
  const drawRounds = async (ids) => {
    const statuses = await statusesOf(ids, signal);
    return {
      content: roundTable(statuses),
      seconds: statuses.some(isUnderWay) ? UNDER_WAY_SECONDS : undefined,
    };
  };
  const listed = (title, parameter, items, draw) =>
    items.length > 0 &&
    card(
      title,
      number(items.length),
      pagedArray(signal, parameter, items, PAGE_ITEMS, draw).element,
    );
  return [
    listed("Refused", "refusals", refusals, drawRefusals),
    listed("Rounds", "rounds", rounds, drawRounds),
  ];
}
