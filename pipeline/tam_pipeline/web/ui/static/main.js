// Shows the view that the address names, once the server lets the page in.
//
// A view is a function of the address and a signal, which ends its work when the view is left. It
// returns its elements at once, and fills them as answers come. Its heading names the tab.

import { readAddress } from "./lib/address.js";
import { byId, nodes } from "./lib/dom.js";
import { acceptDrops } from "./parts/drop.js";
import { watchHealth } from "./parts/health.js";
import { isSignedIn, watchSession } from "./parts/session.js";
import { consumersView } from "./views/consumers.js";
import { overviewView } from "./views/overview.js";
import { poolView } from "./views/pool.js";
import { poolsView } from "./views/pools.js";
import { roundView } from "./views/round.js";
import { roundsView } from "./views/rounds.js";
import { tablesView } from "./views/tables.js";
import { uploadView } from "./views/upload.js";

let showing = new AbortController();

/** Returns the view, and the section of the navigation that it belongs to. */
function route({ kind, name }) {
  if (kind === "rounds") return [name ? roundView : roundsView, "rounds"];
  if (kind === "pools") return [name ? poolView : poolsView, "pools"];
  if (kind === "consumers") return [consumersView, "consumers"];
  if (kind === "uploads") return [uploadView, "rounds"];
  if (kind === "tables") return [tablesView, "rounds"];
  return [overviewView, "overview"];
}

function show() {
  showing.abort();
  showing = new AbortController();
  byId("view").replaceChildren();
  document.title = "tam";
  if (!isSignedIn()) return;

  const address = readAddress();
  const [view, section] = route(address);
  byId("view").append(...nodes(view(address, showing.signal)));
  for (const link of byId("sections").children) {
    link.ariaCurrent = link.dataset.section === section ? "page" : null;
  }
  const heading = byId("view").querySelector("h1");
  document.title = `${heading.textContent} · tam`;
  heading.focus({ preventScroll: true });
  scrollTo(0, 0);
}

watchSession(show); // first, since it takes a token out of the address
addEventListener("hashchange", show);
acceptDrops();
watchHealth();
