// Taking files, whether they are chosen or dropped anywhere on the page.

import { go, readAddress } from "../lib/address.js";
import { el, instead } from "../lib/dom.js";
import { editing, sendFiles } from "../lib/uploads.js";
import { whenSignedIn } from "./session.js";

/** The kinds of table, and the word by which a file's name suggests each. The first match counts. */
export const TABLES = {
  task_types: /type/i,
  requesters: /requester/i,
  pairs: /pair|bid/i,
  workers: /worker/i,
  tasks: /task/i,
};

const isDelimited = (file) => /\.[ct]sv(\.gz)?$/i.test(file.name);

export function acceptDrops() {
  const highlight = (on) => document.body.classList.toggle("dragging", on);
  const forFiles = (handle) => (event) => {
    if (event.dataTransfer.types.includes("Files")) instead(handle)(event);
  };
  document.ondragover = forFiles(() => highlight(true));
  document.ondragleave = () => highlight(false);
  document.ondrop = forFiles(({ dataTransfer }) => {
    highlight(false);
    const files = [...dataTransfer.files];
    const what = files.length === 1 ? files[0].name : `${files.length} files`;
    if (files.length) whenSignedIn(`Sign in, and ${what} will be submitted.`, () => take(files));
  });
}

export function dropArea(invitation, hint) {
  const onchange = ({ target }) => {
    const files = [...target.files];
    target.value = ""; // so that the same file, once mended, can be chosen again
    if (files.length) take(files);
  };
  const input = el("input.unseen", { type: "file", multiple: true, onchange });
  return el("label.drop", input, el("strong", invitation), el("small.muted", hint));
}

/** Tables go at once if their names say what each is. Otherwise the operator is asked. */
function take(files) {
  const isJson = (file) => /\.(nd)?jsonl?(\.gz)?$/i.test(file.name);
  const adding = readAddress().kind === "tables" && editing.draft && !files.some(isJson);
  if (!adding && !files.some(isDelimited))
    return sendFiles({ files: files.map((file) => ({ file })) });

  const kindOf = ({ name }) => Object.keys(TABLES).find((kind) => TABLES[kind].test(name));
  const named = files.map((file) => ({
    file,
    table: isJson(file) ? undefined : (kindOf(file) ?? ""),
  }));
  const draft = adding ? editing.draft : { files: [] };
  const isReplaced = ({ file }) => files.some(({ name }) => name === file.name);
  draft.files = [...draft.files.filter((each) => !isReplaced(each)), ...named];
  const hasWorkers = draft.files.some(({ table }) => table === "workers");
  if (!adding && hasWorkers && !draftProblem(draft)) return sendFiles(draft);
  editing.draft = draft;
  go("#/tables");
}

/** Says why these files cannot make a round yet. A file whose `table` is undefined is no table. */
export function draftProblem({ files }) {
  const kinds = files.map(({ table }) => table).filter((table) => table !== undefined);
  if (kinds.includes("")) return "Say what each file holds.";
  if (new Set(kinds).size < kinds.length) return "Two files hold the same table. Remove one.";
  const hasTasks = kinds.includes("tasks") || kinds.includes("pairs");
  return hasTasks || (files.length && !kinds.length) ? null : "Add a table of tasks or of pairs.";
}
