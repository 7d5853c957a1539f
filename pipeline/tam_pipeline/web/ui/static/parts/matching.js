// Who got whom: tasks on the left, workers on the right, and a line for each link between them.

import { el, svg } from "../lib/dom.js";
import { brief, counted, number, printable } from "../lib/format.js";
import { bar, idText } from "../lib/widgets.js";

const LINKS_NAMED = 6;
const [THINNEST, THICKEST] = [1.5, 7];

/** Each task sits beside its first worker, and its other workers follow, so few lines cross. */
export function matching({ tasks, workers }) {
  const lines = svg("svg", { class: "lines", "aria-hidden": true });
  const grid = el("div.matching", lines);
  const [taskCards, workerCards] = [new Map(), new Map()];
  let row = 1;
  for (const worker of inDrawingOrder(tasks, workers)) {
    const beside = tasks.filter(({ links }) => links[0].worker === worker.id);
    const rows = Math.max(1, beside.length);
    for (const [offset, task] of beside.entries()) {
      taskCards.set(task.id, place(grid, taskCard(task), row + offset, 1));
    }
    workerCards.set(worker.id, place(grid, workerCard(worker), row, rows));
    row += rows;
  }

  const most = Math.max(2, ...tasks.flatMap(({ links }) => links.map(({ items }) => items)));
  const ends = tasks.flatMap(({ id, links, missing }) =>
    links.map(({ worker, items }) => {
      const width = THINNEST + ((THICKEST - THINNEST) * (items - 1)) / Math.max(most - 1, 4);
      const path = svg("path", {
        class: missing ? "warn" : "plain",
        "data-task": id,
        "stroke-width": width,
      });
      return [lines.appendChild(path), taskCards.get(id), workerCards.get(worker)];
    }),
  );
  // Ids wrap, so the cards' places are known only once they are laid out.
  new ResizeObserver(() => ends.forEach((each) => connect(...each))).observe(grid);
  return grid;
}

function inDrawingOrder(tasks, workers) {
  const workersOf = ({ links }) => links.map(({ worker }) => worker);
  const sharing = (worker) => tasks.map(workersOf).filter((own) => own.includes(worker));
  const busy = [...new Set(tasks.flatMap(workersOf).flatMap(sharing).flat())];
  const position = ({ id }) => (busy.includes(id) ? busy.indexOf(id) : busy.length);
  return workers.toSorted((one, other) => position(one) - position(other));
}

function place(grid, card, row, rows) {
  card.style.gridRow = `${row} / span ${rows}`;
  return grid.appendChild(card);
}

function connect(path, ...cards) {
  const [frame, task, worker] = [path.parentNode, ...cards].map((each) =>
    each.getBoundingClientRect(),
  );
  const middle = (card) => Math.round(card.top + card.height / 2 - frame.top);
  const [left, right] = [task.right - frame.left, worker.left - frame.left];
  const [from, to, bend] = [middle(task), middle(worker), (left + right) / 2];
  path.setAttribute("d", `M${left} ${from}C${bend} ${from} ${bend} ${to} ${right} ${to}`);
}

export function taskButton(task, aside, spoken, ...details) {
  const properties = { data: { task }, ariaLabel: printable(`${task}, ${spoken}`) };
  return el("button.task", properties, idText(task), el("small.aside", aside), details);
}

function taskCard({ id, items, value, filled, missing, workers, links }) {
  const places = `${number(filled)} of ${counted(filled + missing, items ? "place" : "worker")}`;
  const remarks = [
    items && `batch of ${number(items)}`,
    missing > 0 && `partly served: ${places}`,
    workers > links.length && `${number(workers)} workers, ${links.length} drawn`,
  ].filter(Boolean);
  const share = (link) =>
    [items && ` ×${number(link.items)}`, link.rank && ` rank ${link.rank}`]
      .filter(Boolean)
      .join(",");
  const spoken = `assigned to ${links.map((link) => link.worker + share(link)).join(" and ")}`;
  const chip = (link, at) =>
    el(at < LINKS_NAMED ? "small.chip" : "small.chip.further", idText(link.worker), share(link));
  const chips = items || links[0].rank ? links.map(chip) : [];
  const more = // selecting the task shows them
    chips.length > LINKS_NAMED &&
    el("small.more", `and ${number(chips.length - LINKS_NAMED)} more`);
  const card = taskButton(
    id,
    `value ${brief(value)}`,
    [spoken, ...remarks].join(", "),
    remarks.length > 0 && el("small.detail", remarks.join(" · ")),
    chips.length > 0 && el("span.detail.chips", chips, more),
  );
  card.classList.toggle("warn", missing > 0);
  return card;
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
