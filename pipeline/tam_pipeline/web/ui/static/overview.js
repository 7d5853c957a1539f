// The deployment's health and its recent rounds.

const FLOWER_PORT = 5555;
const TONES = { done: "good", failed: "bad", cancelled: "idle", queued: "warn" };

const stateBadge = (state) => el(`span.badge.${TONES[state] ?? "plain"}`, state);

function showOverview({ health, recent, flower_url }) {
  const { rounds, oldest_waiting_seconds: waited, celery_workers: workers, warnings } = health;
  const processes = workers.reduce((sum, worker) => sum + worker.processes, 0);
  const pool = `with ${number(processes)} ${processes === 1 ? "process" : "processes"}`;
  const pace = health.rounds_per_second;
  const rate = pace < 1 ? `at ${number(60 * pace, 0)}/min` : `at ${number(pace, 0)}/s`;
  const megabytes = (bytes) => (bytes === null ? null : `${number(bytes / 2 ** 20, 0)} MB`);
  const most = megabytes(health.max_memory);
  byId("gauges").replaceChildren(
    figure("Open", number(rounds.open)),
    figure("Queued", number(rounds.queued), waited >= 1 && `for ${duration(waited)}`),
    figure("Running", number(rounds.running)),
    figure("Done", number(rounds.done), pace > 0 && rate),
    figure("Failed", number(rounds.failed)),
    figure("Celery workers", number(workers.length), processes > 0 && pool),
    figure("Redis memory", megabytes(health.used_memory) ?? "unknown", most && `of ${most}`),
  );
  byId("concerns").replaceChildren(...warnings.map((warning) => note("warn", warning.message)));
  if (warnings.length) showCondition("warn", counted(warnings.length, "warning"));
  else if (!workers.length) showCondition("warn", "No Celery worker");
  else showCondition("good", "Healthy");
  byId("flower").href = flower_url ?? `http://${location.hostname}:${FLOWER_PORT}/`;
  byId("flower").hidden = false;
  showRecent(recent);
}

function showOutage(error) {
  showCondition("bad", error.status === 503 ? "Redis is away" : "No answer");
  byId("gauges").replaceChildren(); // old numbers would pass for current ones
  byId("concerns").replaceChildren(...complaints(error));
}

function showCondition(tone, text) {
  byId("condition").className = `badge ${tone}`;
  if (byId("condition").textContent !== text) byId("condition").textContent = text;
}

/** Links are kept from one refresh to the next, so that neither a click nor the focus is lost. */
function showRecent(recent) {
  const list = byId("rounds");
  const focused = document.activeElement;
  const known = new Map([...list.children].map((item) => [item.dataset.id, item]));
  const itemFor = (id) => known.get(id) ?? recentItem(id);
  const items = recent.map((status) => filled(itemFor(status.id), status));
  if (items.length !== known.size || items.some((item, at) => item !== list.children[at])) {
    list.replaceChildren(...items);
    if (list.contains(focused)) focused.focus({ preventScroll: true });
  }
  byId("no-rounds").hidden = items.length > 0;
  markShownRound();
}

function recentItem(id) {
  const item = el("li", el("a", idText(id), el("span.badge"), el("small.muted")));
  item.dataset.id = id;
  item.firstChild.href = `#${id}`;
  return item;
}

function filled(item, { state, mechanism, tasks, submitted_at }) {
  const age = duration((Date.now() - Date.parse(submitted_at)) / 1000);
  const [, badge, facts] = item.firstChild.children;
  badge.replaceWith(stateBadge(state));
  facts.textContent = `${mechanism} · ${counted(tasks, "task")} · ${age} ago`;
  return item;
}

function markShownRound() {
  for (const item of byId("rounds").children) {
    item.firstChild.ariaCurrent = item.dataset.id === shownId() ? "true" : null;
  }
}
