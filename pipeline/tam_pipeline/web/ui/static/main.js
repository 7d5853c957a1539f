// Signing in, submitting, and what each control does.

const REFRESH_SECONDS = 2;

let refreshes = 0;
let shownRefresh = 0; // an answer that a later one has overtaken is dropped

async function refresh() {
  const mine = ++refreshes;
  try {
    const overview = await callJson("_ui/overview");
    if (mine < shownRefresh) return;
    shownRefresh = mine;
    showOverview(overview);
  } catch (error) {
    if (error.status === 401) return askForToken();
    showOutage(error);
  }
  if (!byId("main").hidden) return;
  byId("sign-in").hidden = true;
  byId("main").hidden = false;
  showRound();
}

function askForToken() {
  const refused = sessionStorage.getItem(TOKEN_KEY) !== null;
  sessionStorage.removeItem(TOKEN_KEY);
  showCondition("idle", "Locked");
  byId("main").hidden = true;
  byId("sign-in").hidden = false;
  if (refused) byId("sign-in-notes").replaceChildren(note("bad", "That is not the server's token."));
  byId("token").select();
}

function submit(path, body) {
  const send = async () => {
    const upload = await callJson(path, { method: "POST", body });
    if (upload.first) choose(upload.first);
    return [
      note(upload.first ? "good" : "bad", tally(upload)),
      ...upload.problems.map((text) => note("bad", text)),
      ...upload.warnings.map((text) => note("warn", text)),
    ];
  };
  return report(byId("submit-notes"), "Checking and submitting.", send, () => true);
}

function tally({ accepted, duplicates, refused }) {
  const parts = Object.entries({ accepted, "already there": duplicates, refused })
    .filter(([, count]) => count)
    .map(([outcome, count]) => `${counted(count, "round")} ${outcome}`);
  return parts.length ? `${parts.join(", ")}.` : "The file holds no round.";
}

function submitFiles(files) {
  const [file, another] = files;
  if (another) byId("submit-notes").replaceChildren(note("bad", "Drop one file at a time."));
  else if (file) submit(`_ui/files?${new URLSearchParams({ name: file.name })}`, file);
}

/** The page handles these events itself, in place of the browser. */
function on(target, type, handle) {
  target.addEventListener(type, (event) => {
    event.preventDefault();
    handle(event);
  });
}

on(byId("sign-in"), "submit", () => {
  sessionStorage.setItem(TOKEN_KEY, byId("token").value.trim());
  refresh();
});
on(byId("file"), "change", ({ target }) => {
  submitFiles([...target.files]);
  target.value = ""; // so that the same file, once mended, can be chosen again
});
on(document, "dragover", () => byId("drop").classList.add("over"));
on(document, "dragleave", () => byId("drop").classList.remove("over"));
on(document, "drop", ({ dataTransfer }) => {
  byId("drop").classList.remove("over");
  submitFiles(dataTransfer.files);
});
for (const button of document.querySelectorAll("[data-example]")) {
  on(button, "click", () => submit(`_ui/examples/${button.dataset.example}`));
}
on(byId("find"), "submit", () => choose(byId("find-round").value.trim()));
on(window, "hashchange", showRound);
on(byId("verify"), "click", verify);
on(byId("download"), "click", download);
on(byId("picture"), "click", ({ target }) => {
  const button = target.closest("button.task");
  if (button) explain(button.dataset.task, button);
});
on(byId("ask"), "submit", () => explain(byId("ask-task").value, byId("ask-task")));
on(byId("why-close"), "click", closeExplanation);
document.addEventListener("keydown", ({ key }) => key === "Escape" && closeExplanation());

await refresh();
for (;;) {
  await pause(REFRESH_SECONDS);
  if (!document.hidden && !byId("main").hidden) await refresh();
}
