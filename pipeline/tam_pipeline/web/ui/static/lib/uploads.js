// Sending files, and remembering for this tab what became of them.

import { go, roundAddress } from "./address.js";
import { call } from "./api.js";

const STORE_PREFIX = "tam-upload-";

export const CHANGED_ON_DISK = "was changed or moved on disk after you chose it";

// Each has its files' `names`, and an `outcome` or an `error` once it has ended. Until a reload it
// also has what was `sent`, and `ended`, a promise.
const uploads = new Map();

/** A browser refuses to read such a file, and then fails a request as if the server were away. */
export const hasChanged = (file) =>
  file
    .slice(0, 1)
    .arrayBuffer()
    .then(
      () => false,
      () => true,
    );

/** Posts the files after a line that describes them. */
export async function post(path, { files, ...settings }, signal) {
  const described = files.map(({ name, size }) => ({ name, size }));
  const body = new Blob([JSON.stringify({ files: described, ...settings }), "\n", ...files]);
  try {
    return await call(path, { method: "POST", body, slow: true, signal });
  } catch (error) {
    for (const file of error.status === 0 ? files : [])
      if (await hasChanged(file))
        throw { problems: [`${file.name} ${CHANGED_ON_DISK}. Drop it again.`] };
    throw error;
  }
}

/** `sent` is {files} of JSON, or has their `tables` and how to read them too. */
export function sendFiles(sent, onStored) {
  const answer = post("_ui/files", sent);
  answer.then(
    ({ rounds }) => rounds.length && onStored?.(),
    () => {},
  );
  const names = sent.files.map(({ name }) => name);
  start({ names, sent, isDraft: Boolean(sent.tables) }, answer);
}

export function sendExample(name) {
  start(
    { names: [`The ${name} example`] },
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

function remember(key, { names, isDraft, outcome, error }) {
  try {
    sessionStorage.setItem(STORE_PREFIX + key, JSON.stringify({ names, isDraft, outcome, error }));
  } catch {
    // The tab's storage is full, so this one lasts only until a reload.
  }
}

export const findUpload = (key) =>
  uploads.get(key) ?? JSON.parse(sessionStorage.getItem(STORE_PREFIX + key));
