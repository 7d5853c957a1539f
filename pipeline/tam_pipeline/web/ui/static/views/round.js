// One round: its state for as long as it is shown, what can be done to it, and its result.

import { amend, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, nodes, update } from "../lib/dom.js";
import { action, follow, report } from "../lib/follow.js";
import {
  clock,
  counted,
  number,
  preciseDuration,
  printable,
  secondsBetween,
  until,
} from "../lib/format.js";
import { facts, heading, idText, note, noteArea, stateBadge } from "../lib/widgets.js";
import { download } from "../parts/download.js";
import { flowerAddress } from "../parts/health.js";
import { openRoundReader } from "../parts/open-round.js";
import { drawPicture } from "../parts/picture.js";
import { isUnderWay } from "../parts/round-table.js";
import { otherRuns } from "../parts/runs.js";
import { whyPanel } from "../parts/why.js";

const UNDER_WAY_SECONDS = 0.4;
const ABANDONED = ["failed", "cancelled"];
const MEANINGS = {
  open: "Open for requests. The result appears here after it closes.",
  queued: "Waiting for a Celery worker.",
  running: "Being solved.",
};

export function roundView({ name: id, query }, signal) {
  const path = `rounds/${segment(id)}`;
  let { run } = query; // once it is known, the view and its address stay with this run
  const ofRun = (route, more) => withQuery(route, { run, ...more });
  const read = (route, more) => call(ofRun(route, more), { signal, slow: true });
  const [summary, details, opening, picture] = [
    el("p.row.muted"),
    el("div"),
    el("div"),
    el("div.picture"),
  ];
  const [failures, meaning, reports] = [noteArea(), noteArea(), noteArea()];
  const flower = el("a.button", { target: "_blank", rel: "noreferrer" }, "Open in Flower ↗");
  const why = whyPanel(signal, picture, "Explain", async (task) => {
    const { sentences } = await read(`${path}/explain`, { task, everything: true });
    return sentences.map((sentence) => el("p", printable(sentence)));
  });
  const result = el(
    "section.card.result",
    { ariaLabel: "Result", hidden: true },
    picture,
    why.form,
    why.panel,
  );
  const readOpenRound = openRoundReader(signal);
  const runs = otherRuns(signal, id);
  let shown = null; // the status
  let drawn = false;
  let retryable = false;

  const change = (label, method, suffix, question) =>
    action("button", label, async () => {
      if (shown.state === "open" && !confirm(question)) return;
      await report(reports, "Asking the server.", async () => {
        showStatus(await call(path + suffix, { method, signal, slow: true }));
      });
      refresh();
    });
  const retry = change("Retry", "POST", "/retry");
  const controls = [
    [change("Close now", "POST", "/close", "Close this round to further requests?"), ["open"]],
    [
      change("Cancel", "DELETE", "", "Cancel this round? An open round cannot be retried."),
      ["open", "queued", "running"],
    ],
    [retry, ABANDONED],
    [action("button", "Verify", verify), ["done"]],
    [action("button", "Download CSV", save), ["done"]],
    [flower, ["running", "done", "failed", "cancelled"]], // Flower has not heard of the others
  ];
  const top = heading(idText(id), {
    below: summary,
    actions: controls.map(([control]) => control),
  });

  function verify() {
    return report(reports, "Checking the result, and solving the round again.", async () => {
      const { ok, message } = await read(`_ui/${path}/verdict`);
      return note(ok ? "good" : "bad", message);
    });
  }

  function save() {
    return report(reports, "Writing the CSV.", () =>
      download(`${id}.csv`, ofRun(`_ui/${path}/csv`), { signal }),
    );
  }

  /** Takes null for a round that is not there. */
  function showStatus(status) {
    if (shown && shown.state !== status?.state) update(reports);
    shown = status;
    for (const [control, states] of controls) {
      const hidden = !states.includes(status?.state) || (control === retry && !retryable);
      if (hidden && control === document.activeElement) top.querySelector("h1").focus();
      control.hidden = hidden;
    }
    if (status?.state !== "open") update(opening);
    if (status?.state !== "done") [result.hidden, drawn] = [true, false];
    update(
      summary,
      status && [
        stateBadge(status.state),
        `${status.mechanism} · ${counted(status.tasks, "task")}`,
      ],
    );
    update(
      details,
      status && el("section.card", { ariaLabel: "Times and attempts" }, timeline(status)),
    );
    update(meaning, status && stateNote(status));
    if (status) flower.href = flowerAddress(`task/${status.run}`);
  }

  async function showResult() {
    picture.replaceChildren(note("plain", "Drawing the result."));
    result.hidden = false;
    const drawing = await read(`_ui/${path}/picture`).catch((error) => {
      result.hidden = true;
      throw error;
    });
    const moreShort = (reason, start) => read(`_ui/${path}/short`, { reason, start });
    picture.replaceChildren(...nodes(drawPicture(drawing, moreShort)));
    drawn = true;
    why.restore();
  }

  showStatus(null);
  const refresh = follow(signal, failures, async () => {
    const status = await call(ofRun(path), { signal }).catch((error) => {
      if (error.status !== 404) throw error;
      showStatus(null);
      if (run) runs.show(run);
      else error.problems = [`${error.message}. It appears here if it is submitted.`];
      throw error;
    });
    if (!run) amend({ run: (run = status.run) });
    runs.show(run);
    retryable = ABANDONED.includes(status.state) && (await read(`_ui/${path}/retryable`));
    showStatus(status);
    if (status.state === "open") update(opening, await readOpenRound(status));
    if (status.state === "done" && !drawn) await showResult();
    if (isUnderWay(status)) return UNDER_WAY_SECONDS;
  });
  return [top, failures, runs.notice, meaning, reports, details, opening, result, runs.list];
}

function stateNote({ state, error }) {
  if (error) return note(state === "failed" ? "bad" : "idle", `Cause: ${error}`);
  return state in MEANINGS && note("plain", MEANINGS[state]);
}

function timeline({
  state,
  attempts,
  celery_worker,
  submitted_at,
  closes_at,
  started_at,
  ended_at,
}) {
  const hasEnded = ended_at && !(state in MEANINGS);
  const after = (from, to) =>
    from && el("small", `after ${preciseDuration(secondsBetween(from, to))}`);
  return facts({
    Submitted: clock(submitted_at),
    Deadline: closes_at
      ? [clock(closes_at), state === "open" && el("small", until(closes_at))]
      : state === "open" && "none",
    Started: started_at && [clock(started_at), after(submitted_at, started_at)],
    Ended: hasEnded && [clock(ended_at), after(started_at, ended_at)],
    Attempts: number(attempts),
    "Celery worker": celery_worker && idText(celery_worker),
  });
}
