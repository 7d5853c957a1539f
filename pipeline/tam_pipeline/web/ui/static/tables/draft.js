// The tables that are being made into a round, and all that has been said about them. The tab keeps
// the draft through a reload, with as many of its files as its storage holds.

const KEY = "tam-draft";
const BYTES_KEY = "tam-draft-file-";
const MOST_BYTES_KEPT = 4e6;

/** The kinds of table: each in words, and the word by which a name suggests it. */
export const KINDS = {
  tasks: ["Tasks: those who wish", /^(tasks?|responses)$/],
  workers: ["Workers: those with room", /^workers?$/],
  pairs: ["Pairs: who accepts whom", /^(pairs?|bids?)$/],
  conflicts: ["Conflicts: forbidden pairs", /^conflicts?$/],
  task_types: ["Task types and difficulties", /^types$/],
  requesters: ["Requesters and shares", /^requesters$/],
  round: ["The round's settings", /^$/],
};
export const UNUSED = "unused";

// files:     [{name, bytes, chosen, parts}]. `chosen` is the File, until a reload. A part is a sheet,
//            or else the whole file: {sheet, holds}. `unlisted` marks a file whose sheets are unknown.
// answers:   [{key, text, label, options, sources}], from questions and from columns' menus
// options:   the reader's, and overrides: the round's own fields, both as set by hand
const blank = () => ({ files: [], answers: [], options: {}, overrides: {}, submitted: false });

export const draft = restore();

function restore() {
  const kept = { ...blank(), ...JSON.parse(sessionStorage.getItem(KEY)) };
  for (const file of kept.files) {
    const text = sessionStorage.getItem(BYTES_KEY + file.name);
    if (text !== null) file.bytes = Uint8Array.from(text, (byte) => byte.charCodeAt(0));
  }
  return kept;
}

function keep(key, text) {
  try {
    sessionStorage.setItem(key, text);
  } catch {
    // The tab's storage is full, so this lasts only until a reload.
  }
}

export function save() {
  const files = draft.files.map(({ name, parts, unlisted }) => ({ name, parts, unlisted }));
  keep(KEY, JSON.stringify({ ...draft, files }));
}

export function removeFile(file) {
  sessionStorage.removeItem(BYTES_KEY + file.name);
  draft.files = draft.files.filter((each) => each !== file);
}

export function startOver() {
  draft.files.forEach(removeFile);
  Object.assign(draft, blank());
  save();
}

/** A browser saves a second download of "Form.xlsx" as "Form (1).xlsx". */
const asFirstSaved = (name) => name.replace(/ ?\(\d+\)(?=\.\w+$)/, "");

export const earlierCopy = ({ name }, among = draft.files) =>
  among.find((file) => asFirstSaved(file.name) === asFirstSaved(name));

/** A file that is added again takes the place of its earlier copy, and keeps what was said of it. */
export async function addFiles(files) {
  const before = draft.files;
  draft.submitted = false;
  for (const chosen of files) {
    const bytes = await chosen.arrayBuffer().then(
      (buffer) => new Uint8Array(buffer),
      () => null,
    );
    const earlier = earlierCopy(
      chosen,
      before.filter((file) => draft.files.includes(file)),
    );
    const file = { name: chosen.name, bytes, chosen, parts: earlier?.parts ?? [], unlisted: true };
    draft.files = earlier
      ? draft.files.with(draft.files.indexOf(earlier), file)
      : [...draft.files, file];
    if (earlier) sessionStorage.removeItem(BYTES_KEY + earlier.name);
    save();
    if (bytes && bytes.length <= MOST_BYTES_KEPT)
      keep(BYTES_KEY + file.name, Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  }
}

/** The last word decides, so "requester-tasks.csv" holds tasks. */
function suggestedBy(name) {
  if (name.toLowerCase() === "round") return "round";
  const words =
    name
      .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
      .toLowerCase()
      .match(/\p{L}+/gu) ?? [];
  const kindOf = (word) => Object.keys(KINDS).find((kind) => KINDS[kind][1].test(word));
  return words.map(kindOf).findLast(Boolean) ?? "";
}

/** Gives a file its parts. It has no `titles` unless it is a workbook. */
export function listSheets(file, titles) {
  const alone = titles.length <= 1;
  const partOf = (sheet) => ({
    sheet,
    holds:
      file.parts.find((part) => part.sheet === sheet)?.holds ||
      (sheet && suggestedBy(sheet)) ||
      (alone ? suggestedBy(file.name) : ""),
  });
  file.parts = (titles.length ? titles : [null]).map(partOf);
  file.unlisted = false;
}

export const parts = () => draft.files.flatMap((file) => file.parts.map((part) => [file, part]));

export function sourceOf(kind) {
  const [file, part] = parts().find(([, { holds }]) => holds === kind) ?? [];
  return file ? JSON.stringify([asFirstSaved(file.name), part.sheet]) : null;
}

/** Records an answer in place of any with its key. It holds while its tables stay the same ones. */
export function answer({ key, text, label, options, about = [] }) {
  const named = [...(options.column ?? []), ...(options.header_row ?? [])];
  const kinds = [...about, ...named.map((entry) => entry.split(/[.=]/)[0])];
  const sources = Object.fromEntries(kinds.map((kind) => [kind, sourceOf(kind)]));
  forget((each) => each.key === key);
  draft.answers.push({ key, text, label, options, sources });
}

export function forget(isMeant) {
  draft.answers = draft.answers.filter((each) => !isMeant(each));
}

export const answersInForce = () =>
  draft.answers.filter(({ sources }) =>
    Object.entries(sources).every(([kind, source]) => sourceOf(kind) === source),
  );

/** As with flags, an answer's lists are appended and its other options replace. */
export function options() {
  const all = { ...draft.options };
  for (const [name, value] of answersInForce().flatMap((each) => Object.entries(each.options)))
    all[name] = Array.isArray(value) ? [...(all[name] ?? []), ...value] : value;
  return all;
}

/** Says what the files still need before they can be read together, if anything. */
export function lack() {
  const kinds = parts()
    .map(([, { holds }]) => holds)
    .filter((holds) => holds !== UNUSED);
  if (!draft.files.length) return "Add the file that has the responses.";
  if (kinds.includes("")) return "Say what each file or sheet holds.";
  const twice = kinds.find((kind, at) => kinds.indexOf(kind) < at);
  if (twice) return `Two of them hold the ${twice.replace("_", " ")}. Change or remove one.`;
  if (!kinds.includes("tasks") && !kinds.includes("pairs"))
    return "One of them must hold the tasks, or pairs.";
}

/** Returns the draft as `sendFiles` takes it. */
export function asUpload() {
  const used = draft.files.filter((file) => file.parts.some(({ holds }) => holds in KINDS));
  const tables = parts()
    .filter(([, { holds }]) => holds in KINDS)
    .map(([file, { holds, sheet }]) => [holds, { file: used.indexOf(file), sheet }]);
  return {
    files: used.map(({ bytes, name }) => new File([bytes], name)),
    tables: Object.fromEntries(tables),
    options: options(),
    overrides: draft.overrides,
  };
}
