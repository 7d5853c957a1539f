// A result as a picture: its figures, who got whom, how full each worker is, and who was left out.

const REASONS = {
  outcompeted: ["Outcompeted", "Other tasks took the room first."],
  too_large: ["Too large", "Too few of its workers could hold it."],
  too_few_accepted: ["Too few accepted", "It accepts too few workers."],
};
const FULLNESS = ["Idle", "Under half full", "Half full or more", "Full"];

function drawPicture(picture) {
  const { counts, fullness, whole } = picture;
  const short = picture.left_out.reduce((sum, group) => sum + group.count, 0);
  const figures = el(
    "dl.figures",
    figure("Total value", brief(picture.total_value)),
    figure("Tasks served", number(counts.tasks - short), `of ${number(counts.tasks)}`),
    figure("Workers busy", number(counts.workers - fullness[0]), `of ${number(counts.workers)}`),
    figure("Assignments", number(counts.pairs)),
  );
  const sample = `The first ${picture.pairs.length} of ${number(counts.pairs)}. The CSV has all.`;
  const hint = whole ? "Select a task to see why." : sample;
  const reasons = el("div.reasons", picture.left_out.map(leftOut));
  return [
    figures,
    ...picture.warnings.map((warning) => note("warn", warning.message)),
    !whole && summary(picture, short),
    picture.workers.length > 0 && part("Who got whom", hint, matching(picture)),
    short > 0 && part("Left out", counted(short, "task"), reasons),
  ].filter(Boolean);
}

function part(title, hint, content) {
  return el("section.part", el("h3", title, el("small.muted", hint)), content);
}

function summary({ counts, fullness, left_out }, short) {
  const share = (total) => ([label, count, tone]) =>
    el(`li.${tone}`, el("span", label), bar(count / total), el("b", number(count)));
  const tasks = [
    ["Served", counts.tasks - short, "busy"],
    ...left_out.map(({ reason, count }) => [REASONS[reason][0], count, "short"]),
  ];
  const workers = FULLNESS.map((label, band) => [label, fullness[band], band ? "busy" : "idle"]);
  return el(
    "div.summary",
    part("Tasks", "by outcome", el("ul.shares", tasks.map(share(counts.tasks)))),
    part("Workers", "by load", el("ul.shares", workers.reverse().map(share(counts.workers)))),
  );
}

/** Each task sits beside its first worker, and its other workers follow, so few lines cross. */
function matching({ pairs, workers }) {
  const tasks = new Map();
  for (const pair of pairs) tasks.set(pair.task, [...(tasks.get(pair.task) ?? []), pair]);

  const grid = el("div.matching");
  const rowOfTask = new Map();
  const middleOfWorker = new Map();
  let row = 0;
  const sharing = ({ worker }) =>
    pairs.filter((pair) => pair.worker === worker).flatMap((pair) => tasks.get(pair.task));
  const busy = [...new Set(pairs.flatMap(sharing).map((pair) => pair.worker))];
  const place = ({ id }) => (busy.includes(id) ? busy.indexOf(id) : busy.length);
  for (const worker of workers.toSorted((one, other) => place(one) - place(other))) {
    const beside = [...tasks].filter(([, own]) => own[0].worker === worker.id);
    for (const [offset, [task, own]] of beside.entries()) {
      rowOfTask.set(task, row + offset);
      grid.append(placed(assignedTask(task, own), row + offset, 1));
    }
    const rows = Math.max(1, beside.length);
    middleOfWorker.set(worker.id, row + rows / 2);
    grid.append(placed(workerCard(worker), row, rows));
    row += rows;
  }

  const lines = svg("svg", { viewBox: `0 0 100 ${row}`, preserveAspectRatio: "none" });
  lines.ariaHidden = "true";
  for (const { task, worker } of pairs) {
    const [from, to] = [rowOfTask.get(task) + 0.5, middleOfWorker.get(worker)];
    lines.append(svg("path", { d: `M0 ${from}C50 ${from} 50 ${to} 100 ${to}`, "data-task": task }));
  }
  grid.append(placed(el("div.lines", lines), 0, row));
  return grid;
}

function placed(element, row, rows) {
  element.style.gridRow = `${row + 1} / span ${rows}`;
  return element;
}

function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function taskButton(task, aside, spoken) {
  const button = el("button.task", idText(task), el("small", aside));
  button.dataset.task = task;
  button.ariaLabel = printable(`${task}, ${spoken}`);
  return button;
}

function assignedTask(task, pairs) {
  const value = pairs.reduce((sum, pair) => sum + pair.value, 0);
  const workers = pairs.map((pair) => pair.worker).join(" and ");
  return taskButton(task, `value ${brief(value)}`, `assigned to ${workers}`);
}

function workerCard({ id, effort, load, capacity }) {
  return el(
    load ? "div.worker" : "div.worker.idle",
    idText(id),
    effort !== null && el("small.effort", `effort ${brief(effort)}`),
    bar(load / capacity),
    el("small.load", `${brief(load)} of ${brief(capacity)}`),
  );
}

function leftOut({ reason, count, tasks }) {
  const [title, meaning] = REASONS[reason];
  const lacking = ({ task, missing }) =>
    taskButton(task, `${number(missing)} short`, `short of ${counted(missing, "worker")}`);
  const more = count - tasks.length;
  return el(
    "div.left-out",
    el("p", el("b", title), el("small.muted", meaning)),
    el("div.row", tasks.map(lacking), more > 0 && el("span.muted", `and ${number(more)} more`)),
  );
}
