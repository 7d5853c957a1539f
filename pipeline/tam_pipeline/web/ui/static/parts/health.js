// The deployment's condition, which stands above every view.

import { call, server } from "../lib/api.js";
import { byId, update } from "../lib/dom.js";
import { complaints, follow } from "../lib/follow.js";
import { counted } from "../lib/format.js";
import { note } from "../lib/widgets.js";
import { admit, isLocked } from "./session.js";

const FLOWER_PORT = 5555;

const readings = new EventTarget();
let latest = null;
let down = false;
let refresh;

export function watchHealth() {
  refresh = follow(new AbortController().signal, null, check);
  server.addEventListener("trouble", refresh);
  server.addEventListener("locked", () => {
    showCondition("idle", "Locked", []);
    byId("flower").hidden = true;
  });
}

/** Calls `show` with each reading of the health, beginning with the latest. */
export function onHealth(signal, show) {
  readings.addEventListener("reading", () => show(latest.health), { signal });
  if (latest) show(latest.health);
  refresh();
}

/** Returns Flower's address for a path of its own. */
export function flowerAddress(path = "") {
  const base = latest?.flower_url ?? `http://${location.hostname}:${FLOWER_PORT}/`;
  return path ? `${base.replace(/\/$/, "")}/${path}` : base;
}

async function check() {
  if (isLocked()) return;
  try {
    latest = await call("_ui/overview", { quiet: true });
  } catch (error) {
    if (error.status === 401) return;
    const condition = { 0: "No answer", 503: "Redis is away" }[error.status] ?? "Refused";
    showCondition("bad", condition, complaints(error));
    setDown(true);
    if (error.status === 503) admit();
    return;
  }
  const { warnings, celery_workers: workers } = latest.health;
  const notes = warnings.map((warning) => note("warn", warning.message));
  if (warnings.length) showCondition("warn", counted(warnings.length, "warning"), notes);
  else if (!workers.length) showCondition("warn", "No Celery worker", notes);
  else showCondition("good", "Healthy", notes);
  Object.assign(byId("flower"), { href: flowerAddress(), hidden: false });
  setDown(false);
  admit();
  readings.dispatchEvent(new Event("reading"));
}

/** During an outage the view is greyed, or its old figures would pass for current ones. */
function setDown(value) {
  const recovered = down && !value;
  down = value;
  document.body.classList.toggle("down", down);
  if (recovered) server.dispatchEvent(new Event("recovered"));
}

function showCondition(tone, text, notes) {
  byId("condition").className = `badge ${tone}`;
  update(byId("condition"), text);
  update(byId("concerns"), notes);
}
