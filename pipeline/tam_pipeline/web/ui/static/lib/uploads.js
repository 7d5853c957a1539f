// Sending files, and remembering for this tab what became of them.

import { go, roundAddress } from "./address.js";
import { call } from "./api.js";

const STORE_PREFIX = "tam-upload-";

// Each has a `title`, and an `outcome` or an `error` once it has ended. Until a reload it also has
// its `draft`, and `ended`, a promise.
const uploads = new Map();

/** The tables being described. A draft is {files: [{file, table}], options, overrides}. */
export const editing = { draft: null };

export function sendFiles(draft) {
  const { files, ...settings } = draft;
  const described = files.map(({ file, table }) => ({ name: file.name, size: file.size, table }));
  const manifest = JSON.stringify({ files: described, ...settings });
  const body = new Blob([manifest, "\n", ...files.map(({ file }) => file)]);
  const names = described.map(({ name }) => name);
  const title = names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(", ");
  start({ title, draft }, call("_ui/files", { method: "POST", body, slow: true }));
}

export function sendExample(name) {
  start(
    { title: `The ${name} example` },
    call(`_ui/examples/${name}`, { method: "POST", slow: true }),
  );
}

function start(upload, answer) {
  const key = Date.now().toString(36);
  const address = `#/uploads/${key}`;
  upload.ended = answer
    .then((outcome) => (upload.outcome = outcome))
    .catch(({ status, problems, isOutage }) => (upload.error = { status, problems, isOutage }))
    .then(() => {
      remember(key, upload);
      const only = upload.outcome && loneRound(upload.outcome);
      if (only && location.hash === address) go(roundAddress(only), { replace: true });
    });
  uploads.set(key, upload);
  go(address);
}

/** Returns the id of an upload's one round, if there is nothing else to tell. */
function loneRound({ rounds, duplicates, refusals, warnings, interruption }) {
  const eventful = duplicates || refusals.length || warnings.length || interruption;
  return rounds.length === 1 && !eventful ? rounds[0] : null;
}

function remember(key, { title, outcome, error }) {
  try {
    sessionStorage.setItem(STORE_PREFIX + key, JSON.stringify({ title, outcome, error }));
  } catch {
    // The tab's storage is full, so this one lasts only until a reload.
  }
}

export const findUpload = (key) =>
  uploads.get(key) ?? JSON.parse(sessionStorage.getItem(STORE_PREFIX + key));
