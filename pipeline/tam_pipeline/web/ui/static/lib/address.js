// The address after its "#", which holds the view: "#ID" is a round, and "#/KIND/NAME?QUERY" the rest.

export function readAddress() {
  const [, path, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  const [kind, name = ""] = path.startsWith("/")
    ? path.slice(1).split("/")
    : [path && "rounds", path];
  return {
    kind,
    name: decoded(name).trim(),
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a stray "%" names nothing, and the view says so
  }
}

/** Leaves out the parameters that are empty. */
export function withQuery(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export const segment = (name) => encodeURIComponent(name).replaceAll("%3A", ":");

/** An id can be used again, so only an address with the `run` always leads to the same round. */
export const roundAddress = (id, run) => withQuery(`#${segment(id)}`, { run });

export const roundsAddress = (query) => withQuery("#/rounds", query);

/** `query` may name a worker, task, requester or assignment of the pool. */
export const poolAddress = (name, query) => withQuery(`#/pools/${segment(name)}`, query);

/** Shows a view, afresh if it is the one on show. */
export function go(address, { replace = false } = {}) {
  history[replace || location.hash === address ? "replaceState" : "pushState"](null, "", address);
  dispatchEvent(new Event("hashchange"));
}

/**
 * Records a change that the view has made by itself. With `step`, the Back button undoes it.
 * `state` is added to `history.state`, which outlasts a reload but is no part of a link.
 */
export function amend(changes, { step = false, state = {} } = {}) {
  const address = withQuery(location.hash.split("?")[0], { ...readAddress().query, ...changes });
  history[step ? "pushState" : "replaceState"]({ ...history.state, ...state }, "", address);
}
