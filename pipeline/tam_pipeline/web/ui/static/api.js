// Calls to the server, and the token that they carry.

const TOKEN_KEY = "tam-token";

/** `status` is 0 when the server did not answer. */
class Refusal extends Error {
  constructor(status, problems) {
    super(problems.join("\n"));
    this.status = status;
    this.problems = problems;
  }
}

/** The response, or a Refusal. Paths are relative, so the page also works under a proxy's prefix. */
async function call(path, options = {}) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const asBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));
  const headers = token ? { Authorization: `Bearer ${asBytes(token)}` } : {};
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Refusal(0, ["The server does not answer."]);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: `HTTP ${response.status}` }));
  throw new Refusal(response.status, problem.problems ?? [problem.detail]);
}

const callJson = async (path, options) => (await call(path, options)).json();

const complaints = (error) => (error.problems ?? [error.message]).map((text) => note("bad", text));

const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
