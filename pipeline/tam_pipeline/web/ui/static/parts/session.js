// Signing in and out. A server with no token lets the page in at once.

import { server, token } from "../lib/api.js";
import { byId, instead } from "../lib/dom.js";
import { note } from "../lib/widgets.js";

let signedIn = null; // not known until the server first answers
let onChange;
let postponed = null;

export const isSignedIn = () => signedIn === true;

export const isLocked = () => signedIn === false && token.get() === null;

export function watchSession(changed) {
  onChange = changed;
  takeTokenFromLink();
  addEventListener("hashchange", takeTokenFromLink);
  server.addEventListener("locked", lock);
  byId("sign-in").onsubmit = instead(() => signIn(byId("token").value.trim()));
  byId("sign-out").onclick = () => {
    sessionStorage.clear();
    location.reload(); // which also drops whatever the page has read
  };
}

function signIn(value) {
  token.set(value);
  server.dispatchEvent(new Event("trouble")); // so that the health is read at once
}

/** The server prints such a link. The token leaves the address, which people copy and bookmark. */
function takeTokenFromLink() {
  if (!location.hash.startsWith("#token=")) return;
  signIn(new URLSearchParams(location.hash.slice(1)).get("token"));
  history.replaceState(null, "", "#/");
}

/** Is called whenever the server has taken a request. */
export function admit() {
  if (signedIn) return;
  byId("token").value = "";
  byId("sign-in-notes").replaceChildren();
  setSignedIn(true);
  postponed?.work();
  postponed = null;
}

/** Does `work` now, or else shows `prompt` and does it after signing in. */
export function whenSignedIn(prompt, work) {
  if (signedIn) return work();
  postponed = { prompt, work };
  byId("sign-in-notes").replaceChildren(note("plain", prompt));
  byId("token").focus();
}

function lock() {
  const refused = token.get() !== null;
  token.forget();
  setSignedIn(false);
  const notes = [
    refused && note("bad", "That is not the server's token."),
    postponed && note("plain", postponed.prompt),
  ];
  byId("sign-in-notes").replaceChildren(...notes.filter(Boolean));
  byId("token").select();
}

function setSignedIn(value) {
  signedIn = value;
  byId("sign-in").hidden = value;
  byId("sections").hidden = !value;
  byId("sign-out").hidden = !value || token.get() === null;
  onChange();
}
