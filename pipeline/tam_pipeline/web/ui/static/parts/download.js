// Saving a CSV. A plain link would not carry the token.

import { call } from "../lib/api.js";
import { el } from "../lib/dom.js";

const KEPT_SECONDS = 60;

export async function download(name, path, options) {
  const href = URL.createObjectURL(await call(path, { ...options, blob: true, slow: true }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 1000 * KEPT_SECONDS);
}
