// Taking files, whether they are chosen or dropped anywhere on the page.

import { go, readAddress } from "../lib/address.js";
import { el, instead } from "../lib/dom.js";
import { sendFiles } from "../lib/uploads.js";
import { addFiles, draft, earlierCopy, startOver } from "../tables/draft.js";
import { whenSignedIn } from "./session.js";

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
    if (files.length) whenSignedIn(`Sign in, and ${what} will be read.`, () => take(files));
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

async function isJson(file) {
  if (/\.(nd)?jsonl?(\.gz)?$/i.test(file.name)) return true;
  const start = await file
    .slice(0, 100)
    .text()
    .catch(() => "");
  return !/\.[ct]sv$/i.test(file.name) && /^\s*[[{]/.test(start);
}

/** JSON says all that it means, so it goes at once. Tables join the draft, to be looked at first. */
async function take(files) {
  const verdicts = await Promise.all(files.map(isJson));
  const [rounds, tables] = [true, false].map((json) =>
    files.filter((_, at) => verdicts[at] === json),
  );
  if (tables.length) {
    const goesOn = readAddress().kind === "tables" || tables.some((file) => earlierCopy(file));
    if (draft.submitted && !goesOn) startOver();
    await addFiles(tables);
    go("#/tables");
  }
  if (rounds.length) sendFiles({ files: rounds });
}
