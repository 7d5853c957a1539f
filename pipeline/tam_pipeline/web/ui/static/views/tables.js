// Making a round from tables, such as a form's responses. It shows what was read, asks what is left
// open, and submits only a round that has been shown.

import { go } from "../lib/address.js";
import { server } from "../lib/api.js";
import { el, update } from "../lib/dom.js";
import { action, complaints } from "../lib/follow.js";
import { counted } from "../lib/format.js";
import { CHANGED_ON_DISK, hasChanged, post, sendFiles } from "../lib/uploads.js";
import { card, heading, note, noteArea, prose } from "../lib/widgets.js";
import { dropArea } from "../parts/drop.js";
import { tableCard } from "../tables/columns.js";
import { KINDS, asUpload, draft, lack, listSheets, save, startOver } from "../tables/draft.js";
import { fileList } from "../tables/files.js";
import { outline } from "../tables/outline.js";
import { answerList, openQuestions, questionList } from "../tables/questions.js";
import { settingFields } from "../tables/settings.js";

const NOTHING_READ = { tables: [], questions: [], problems: [], warnings: [], outline: null };

const byKind = (one, other) =>
  Object.keys(KINDS).indexOf(one.table) - Object.keys(KINDS).indexOf(other.table);

export function tablesView(_, signal) {
  const [files, questions, answers] = [el("ul.files"), el("div.stack"), el("ul.answers")];
  const [tables, summary, remarks] = [el("div.stack"), el("div.stack"), el("div")];
  const [standing, refusal] = [noteArea(), noteArea()];
  const settings = settingFields(changed);
  const submit = action("button.primary", "Submit the round", submitWhatIsShown);
  const settling = el(
    "section.card.stack",
    { ariaLabel: "What is left to settle", tabIndex: -1 },
    standing,
    questions,
    answers,
  );
  const settingsCard = card("Settings", null, settings.elements);
  const roundCard = card(
    "The round",
    "as it will be submitted",
    el("div.stack", summary, remarks, refusal, el("div.row", submit)),
  );
  let troubles = new Map();
  let reading = NOTHING_READ;
  let underWay = null; // {request, done} of the latest reading, until it is shown

  /** With `focusLost`, the control that made the change is about to go. */
  function changed(focusLost = false) {
    draft.submitted = false;
    if (focusLost) settling.focus({ preventScroll: true });
    update(refusal);
    readAgain();
  }

  function readAgain() {
    save();
    underWay?.request.abort();
    const request = new AbortController();
    const mine = AbortSignal.any([signal, request.signal]);
    const done = read(mine)
      .catch((error) => ({ ...NOTHING_READ, error }))
      .then((fresh) => {
        if (mine.aborted) return;
        [reading, underWay] = [fresh, null];
        save();
        show();
      });
    underWay = { request, done };
    showDraft();
  }

  async function read(signal) {
    troubles = await filesToAddAgain();
    for (const file of draft.files.filter(({ unlisted, bytes }) => unlisted && bytes))
      listSheets(
        file,
        await post("_ui/sheets", { files: [new File([file.bytes], file.name)] }, signal),
      );
    if (draft.files.some(({ bytes }) => !bytes) || lack()) return NOTHING_READ;
    return post("_ui/tables", asUpload(), signal);
  }

  /** Returns what stands in the way of submitting, as notes. */
  function obstacles() {
    const asked = openQuestions(reading).length;
    if (troubles.size) return [note("bad", "Add the marked file again. Your answers are kept.")];
    if (reading.error) return complaints(reading.error);
    if (lack()) return [note("plain", lack())];
    return [
      ...reading.problems.map((problem) => note("bad", problem)),
      ...(reading.problems.length
        ? [
            note(
              "plain",
              "Change a menu or a setting below, or mend the file and add it again. Your answers are kept.",
            ),
          ]
        : []),
      ...(asked
        ? [
            note(
              "warn",
              `${counted(asked, "question")} to answer. Nothing is submitted until then.`,
            ),
          ]
        : []),
    ];
  }

  function showDraft() {
    update(files, fileList(troubles, changed));
    update(answers, answerList(changed));
    settings.show();
    for (const part of [settling, tables, roundCard]) part.ariaBusy = underWay ? "true" : null;
    if (underWay && reading === NOTHING_READ) update(standing, note("plain", "Reading the files."));
    settingsCard.hidden = roundCard.hidden = !draft.files.length;
  }

  function show() {
    showDraft();
    const blocking = obstacles();
    const ready = note(
      "good",
      "Nothing is left to settle. Check what was read below, and then submit the round.",
    );
    update(standing, blocking.length ? blocking : ready);
    update(questions, questionList(openQuestions(reading), changed));
    update(
      tables,
      reading.tables.toSorted(byKind).map((table) => tableCard(table, changed)),
    );
    update(
      summary,
      blocking.length
        ? el("p.muted", "It appears here once all is settled above.")
        : outline(reading.outline),
    );
    update(
      remarks,
      reading.warnings.length > 0 && [
        el("h3", "Noticed while reading"),
        el(
          "ul.remarks",
          reading.warnings.map((warning) => el("li.prose", prose(warning))),
        ),
      ],
    );
  }

  async function submitWhatIsShown() {
    const shown = JSON.stringify(reading.outline);
    while (underWay && !signal.aborted) await underWay.done;
    troubles = await filesToAddAgain();
    if (signal.aborted) return;
    show();
    if (obstacles().length) {
      settling.focus();
    } else if (shown !== JSON.stringify(reading.outline)) {
      update(
        refusal,
        note("warn", "Your last change altered the round. Check it, and submit again."),
      );
    } else {
      sendFiles(asUpload(), () => {
        draft.submitted = true;
        save();
      });
    }
  }

  const clear = action("button", "Start over", () => {
    if (draft.answers.length && !confirm("Forget these files and your answers?")) return;
    startOver();
    go("#/tables");
  });
  server.addEventListener("recovered", readAgain, { signal });
  // Coming back from a spreadsheet program is when a file is likely to have changed.
  addEventListener(
    "focus",
    async () => {
      troubles = await filesToAddAgain();
      if (!underWay) show();
    },
    { signal },
  );
  readAgain();

  const below = el("p.muted", "Nothing is submitted until you have seen what was read.");
  const sides = el(
    "p.sides",
    el("b", "Tasks are those who wish"),
    ", such as pupils who choose a club. ",
    el("b", "Workers are those with room"),
    ", such as the clubs and their seats.",
  );
  return [
    heading("Allocate from tables", { below, actions: clear }),
    card(
      "Files",
      null,
      sides,
      files,
      dropArea("Add a file, or add one again", "A workbook, CSV or TSV"),
    ),
    settling,
    tables,
    settingsCard,
    roundCard,
  ];
}

async function filesToAddAgain() {
  const troubles = new Map();
  for (const file of draft.files) {
    if (!file.bytes && file.chosen) troubles.set(file, "The browser cannot read it. Add it again.");
    else if (!file.bytes)
      troubles.set(file, "It was too large to keep through a reload. Add it again.");
    else if (file.chosen && (await hasChanged(file.chosen)))
      troubles.set(file, `It ${CHANGED_ON_DISK}. Add it again.`);
  }
  return troubles;
}
