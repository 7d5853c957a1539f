// What every view of a pool has: calls to that pool, links within it, and a way to take steps.

import { poolAddress, segment, withQuery } from "../lib/address.js";
import { call } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { action, follow, report } from "../lib/follow.js";
import { heading, idText, link, note, noteArea } from "../lib/widgets.js";
import { ask } from "../parts/dialog.js";
import { pagedList } from "../parts/paged.js";

const NOTICE_SECONDS = 8;

export class Scope {
  #refreshers = [];
  #notices = el("div.notes.notices", { role: "status" });

  constructor(name, signal) {
    Object.assign(this, { name, signal, path: `pools/${segment(name)}` });
  }

  read(part = "", query = {}, options = {}) {
    return call(withQuery(this.path + part, query), { signal: this.signal, ...options });
  }

  /** Leaving the view does not call a step back. */
  send(method, part, query, body) {
    const options = { method, body: body && JSON.stringify(body), slow: true };
    return call(withQuery(this.path + part, query), options);
  }

  address(query) {
    return poolAddress(this.name, query);
  }

  /** `kind` is worker, task, requester or assignment. */
  link(kind, id) {
    if (id === null) return el("span.muted", `no ${kind}`);
    return link(this.address({ [kind]: id }), idText(id));
  }

  itemLink({ task, item }) {
    return link(this.address({ task, item }), `item ${item}`);
  }

  /** As `follow` and `pagedList`, but they also refresh after each step. */
  follow(notes, step) {
    this.#refreshers.push(follow(this.signal, notes, step));
  }

  list(parameter, load) {
    const list = pagedList(this.signal, parameter, load);
    this.#refreshers.push(list.refresh);
    list.element.tabIndex = -1;
    return list;
  }

  /**
   * A button for a step. `work` takes it, and returns what to say. With a `question`, as `ask`
   * takes it, the operator answers that first. Buttons that replace each other share a `key`.
   */
  step(label, work, { question, key = label } = {}) {
    const button = action("button", label, async () => {
      const { outcome } = question ? await ask(this.signal, question(), work) : { outcome: work() };
      if (!outcome) return;
      await report(this.#notices, "Asking the server.", async () =>
        note("good", "", await outcome),
      );
      const told = [...this.#notices.children];
      setTimeout(() => told.forEach((notice) => notice.remove()), 1000 * NOTICE_SECONDS);
      this.#refreshers.forEach((refresh) => refresh());
    });
    button.dataset.key = key;
    return button;
  }

  /**
   * The elements of a view. `load` fetches its subject again and again, and `draw` returns its
   * {summary, actions, notes} and fills the rest. `build` makes the body, once the subject is known.
   */
  view({ kind, title, load, build, draw }) {
    const [summary, actions, body] = [el("p.row.muted"), el("div.row"), el("div.stack")];
    const [failures, notes] = [noteArea(), noteArea()];
    const top = heading(title, { below: summary, actions });
    if (kind) {
      const way = el("p.muted", link(this.address(), idText(this.name)), ` › ${kind}`);
      top.firstChild.prepend(way);
    }
    const show = (isFound) => [summary, actions, notes, body].map((it) => (it.hidden = !isFound));
    this.follow(failures, async () => {
      const subject = await load().catch((error) => {
        if (error.status === 404) show(false);
        throw error;
      });
      show(true);
      if (!body.hasChildNodes()) update(body, build(subject));
      const drawn = draw(subject);
      update(summary, drawn.summary);
      update(actions, drawn.actions);
      update(notes, drawn.notes);
      return drawn.seconds;
    });
    const whole = el("div.stack.pool", top, failures, notes, body, this.#notices);
    keepFocusWithin(whole);
    return whole;
  }
}

/** When a button goes with what it acted on, the focus moves to its list, or else to the top. */
function keepFocusWithin(view) {
  let focused, itsList;
  view.addEventListener("focusin", ({ target }) => {
    [focused, itsList] = [target, target.closest(".paged")];
  });
  new MutationObserver(() => {
    if (!focused || focused.isConnected || document.activeElement !== document.body) return;
    (itsList ?? view.querySelector("h1")).focus({ preventScroll: true });
  }).observe(view, { childList: true, subtree: true });
}
