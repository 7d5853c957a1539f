// The round on show, which the address names after its "#": wait for it, draw it, ask about it.

const PENDING = {
  open: "Open for requests. The result appears here after it closes.",
  queued: "Waiting for a Celery worker.",
  running: "Being solved.",
};

let showing = new AbortController(); // ends every call about the round when another is chosen
let asking = null; // the latest request for an explanation, and where the focus was

const shownId = () => location.hash.slice(1);

function choose(id) {
  if (id === shownId()) showRound();
  else location.hash = id;
}

function aboutRound(prefix, suffix) {
  return call(`${prefix}/${encodeURIComponent(shownId())}${suffix}`, { signal: showing.signal });
}

async function showRound() {
  showing.abort();
  showing = new AbortController();
  const { signal } = showing;
  clearRound();
  if (!shownId()) return;
  byId("round-title").focus();
  let lastState = null;
  for (let wait = 0; !signal.aborted; wait = 3) {
    try {
      const status = await (await aboutRound("_ui/rounds", `?wait=${wait}`)).json();
      showStatus(status);
      if (status.state !== lastState) refresh(); // or the list beside it would lag behind
      lastState = status.state;
      if (status.state === "done") await showResult();
      if (!(status.state in PENDING)) return;
    } catch (error) {
      if (signal.aborted) return;
      byId("round-notes").replaceChildren(...complaints(error));
      if (![0, 503].includes(error.status)) return;
      await pause(2);
    }
  }
}

function clearRound() {
  asking = null;
  byId("welcome").hidden = Boolean(shownId());
  byId("round-head").hidden = !shownId();
  byId("round-title").replaceChildren(idText(shownId()));
  for (const id of ["round-actions", "ask", "why"]) byId(id).hidden = true;
  for (const id of ["round-facts", "round-notes", "picture"]) byId(id).replaceChildren();
  markShownRound();
}

function showStatus({ state, error, mechanism, tasks }) {
  const facts = ` ${mechanism} · ${counted(tasks, "task")}`;
  byId("round-facts").replaceChildren(stateBadge(state), facts);
  const text = error ?? PENDING[state] ?? "Drawing the result.";
  if (byId("round-notes").textContent === printable(text)) return; // or it would be read out again
  byId("round-notes").replaceChildren(note(error ? "bad" : "plain", text));
}

async function showResult() {
  const picture = await (await aboutRound("_ui/rounds", "/picture")).json();
  const { branch, seed_source } = picture.audit;
  if (branch) byId("round-facts").append(` · the coin chose ${branch}`);
  if (seed_source) byId("round-facts").append(` · seed ${seed_source}`);
  byId("round-notes").replaceChildren();
  byId("picture").replaceChildren(...drawPicture(picture));
  byId("round-actions").hidden = false;
  byId("ask").hidden = picture.whole;
}

/** Show in `place` that `work` is under way, and then the elements it gives, or why it failed. */
async function report(place, underWay, work, stillWanted) {
  place.replaceChildren(note("plain", underWay));
  const outcome = await work().catch(complaints);
  if (stillWanted()) place.replaceChildren(...outcome);
}

function reportOnRound(underWay, work) {
  const { signal } = showing;
  return report(byId("round-notes"), underWay, work, () => !signal.aborted);
}

function verify() {
  return reportOnRound("Checking the result, and solving the round again.", async () => {
    const { ok, message } = await (await aboutRound("_ui/rounds", "/verdict")).json();
    return [note(ok ? "good" : "bad", message)];
  });
}

function download() {
  return reportOnRound("Writing the CSV.", async () => {
    const link = el("a");
    link.download = `${shownId()}.csv`;
    link.href = URL.createObjectURL(await (await aboutRound("_ui/rounds", "/csv")).blob());
    link.click();
    pause(60).then(() => URL.revokeObjectURL(link.href));
    return [];
  });
}

async function explain(task, origin) {
  const mine = (asking = { origin });
  highlight(task);
  byId("why-title").replaceChildren(idText(task));
  byId("why").hidden = false;
  byId("why-title").focus({ preventScroll: true });
  const sentences = async () => {
    const query = new URLSearchParams({ task, everything: true });
    const explanation = await (await aboutRound("rounds", `/explain?${query}`)).json();
    return explanation.sentences.map((sentence) => el("p", printable(sentence)));
  };
  await report(byId("why-text"), "Looking into it.", sentences, () => asking === mine);
  if (asking === mine) origin.scrollIntoView({ block: "nearest" });
}

function closeExplanation() {
  highlight(null);
  byId("why").hidden = true;
  asking?.origin.focus();
  asking = null;
}

function highlight(task) {
  for (const element of byId("picture").querySelectorAll("[data-task]")) {
    element.classList.toggle("chosen", element.dataset.task === task);
  }
}
