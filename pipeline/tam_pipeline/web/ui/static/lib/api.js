// Calls to the server, and the token that they carry.

const TOKEN_KEY = "tam-token";
const PATIENCE_SECONDS = 5; // for a call that does no real work, and more than the server gives Redis
const GATEWAY_ERRORS = [502, 503, 504];

/** Tells of "locked" (a call lacked the token), "trouble" (one met an outage) and "recovered". */
export const server = new EventTarget();

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

/** A call that failed. `status` is 0 when the server did not answer. */
export class Refusal extends Error {
  constructor(status, problems, type = "") {
    super(problems.join("\n"));
    Object.assign(this, { status, problems, type });
  }

  get isOutage() {
    return this.status === 0 || this.status === 503;
  }
}

/**
 * Returns the answer as JSON, or as a Blob with `blob`. A `slow` call may take any time, and
 * a `quiet` one does not report an outage. An `exact` one keeps the digits of long whole numbers.
 */
export async function call(path, { method, body, signal, slow, blob, quiet, exact } = {}) {
  const deadline = !slow && AbortSignal.timeout(1000 * PATIENCE_SECONDS);
  const sent = token.get();
  let refusal;
  try {
    const response = await fetch(path, {
      method,
      body,
      headers: sent ? { Authorization: `Bearer ${asBytes(sent)}` } : {},
      signal: AbortSignal.any([signal, deadline].filter(Boolean)),
    });
    if (response.status === 204) return null;
    if (response.ok && blob) return await response.blob();
    if (response.ok) return JSON.parse(await response.text(), exact ? keepDigits : undefined);
    refusal = await refusalOf(response);
  } catch {
    refusal = noAnswer();
  }
  signal?.throwIfAborted();
  if (refusal.status === 401 && sent === token.get()) server.dispatchEvent(new Event("locked"));
  if (refusal.isOutage && !quiet) server.dispatchEvent(new Event("trouble"));
  throw refusal;
}

/** Looks up an id as it was typed, and else without the spaces that pasting adds. */
export async function lookUp(id, find) {
  try {
    return await find(id);
  } catch (error) {
    if (error.status !== 404 || [id, ""].includes(id.trim())) throw error;
    return find(id.trim());
  }
}

/** Such a number can only be shown, by `JSON.stringify`. */
const keepDigits = (_, value, context) =>
  typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER && context
    ? JSON.rawJSON(context.source)
    : value;

const asBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));

const noAnswer = () => new Refusal(0, ["The server gives no answer."]);

async function refusalOf(response) {
  const { status } = response;
  const problem = await response.json().catch(() => null);
  if (problem?.detail)
    return new Refusal(status, problem.problems ?? [problem.detail], problem.type);
  if (GATEWAY_ERRORS.includes(status)) return noAnswer();
  return new Refusal(status, [`A proxy refused the request: ${status} ${response.statusText}`]);
}
