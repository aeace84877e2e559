// The draft of the study, and what has been typed since the server last saw it.
//
// Requests go one at a time, each on the draft that the one before has returned. So an edit always
// meets the draft from which its form was drawn.

import { alertOf, ask, button, byId, confirmed, noticeOf } from "./common.js";
import { keep, recall } from "./storage.js";

export const study = { about: null, answer: null, typed: [] };
let queue = Promise.resolve();
let isSaving = false;

const isChanged = () => study.answer.is_changed || study.typed.length > 0;
const tell = (name) => document.dispatchEvent(new Event(name));

async function read() {
  study.about = await ask("/api/about");
  const kept = await recall(study.about.path);
  adopt(await (kept ? ask("/api/edit", kept) : ask("/api/study")));
}

// A button may be pressed before the study has arrived, or after it has failed to.
function inTurn(work) {
  const done = queue.then(() => study.answer ?? read()).then(work);
  queue = done.catch(() => {});
  return done;
}

function remember() {
  const { base, draft, faults } = study.answer;
  const isOpen = isChanged() || base !== draft;
  keep(isOpen && { base, draft, edits: study.typed });
  const toMend = faults.length ? `: ${faults.length} to mend` : "";
  byId("saved").textContent = isSaving ? "Checking…" : `${isChanged() ? "Not saved" : "Saved"}${toMend}`;
  byId("discard").hidden = !isOpen;
}

function adopt(answer, sent = study.typed) {
  study.typed = study.typed.filter((edit) => !sent.includes(edit));
  study.answer = answer;
  remember();
  tell("study");
}

export const send = (path, edits = study.typed, more = {}) =>
  ask(path, { base: study.answer.base, draft: study.answer.draft, edits, ...more });

// Nothing can be typed while entries may be changing their places.
async function frozen(work) {
  byId("form").inert = true;
  try {
    return await inTurn(work);
  } finally {
    byId("form").inert = false;
  }
}

export function type(edit) {
  const others = study.typed.filter((own) => JSON.stringify(own.keys) !== JSON.stringify(edit.keys));
  study.typed = [...others, { do: "type", ...edit }];
  remember();
}

export const check = () =>
  inTurn(async () => {
    const sent = study.typed;
    if (sent.length) adopt(await send("/api/edit", sent), sent);
  });

// False if the edit would drop a section, and the user has thought better of it.
export const reshape = (edit) =>
  frozen(async () => {
    alertOf();
    const answer = await send("/api/edit", [...study.typed, edit]);
    const question = `This drops these settings from the study: ${answer.drops.join(", ")}.`;
    const goesAhead = !answer.drops.length || (await confirmed(question, "Drop them"));
    if (goesAhead) adopt(answer);
    else tell("redraw");
    return goesAhead;
  });

function load(path, body) {
  return frozen(async () => {
    alertOf();
    noticeOf();
    adopt(await ask(path, body));
    tell("redraw");
  });
}

export const open = () => inTurn(() => {});
export const discard = () => load("/api/study");

export async function goBack(number) {
  await open();
  if (isChanged() && !(await confirmed("Your edits that are not saved would be dropped.", "Drop them"))) return;
  await load(`/api/versions/${number}`, {});
  noticeOf(`The study is as in version ${number} again.`);
}

const settle = (winner) =>
  frozen(async () => {
    adopt(await send(`/api/settle/${winner}`));
    alertOf();
    tell("redraw");
  });

async function write() {
  const sent = study.typed;
  const answer = await send("/api/save", sent);
  // What was typed meanwhile belongs to the form in view, and the next save joins it to the file.
  const isQuiet = study.typed === sent;
  const keepsPlaces = isQuiet || answer.saved || !answer.is_merged;
  isSaving = false;
  if (keepsPlaces) adopt((isQuiet && answer.saved) || answer, sent);
  if (answer.is_merged) noticeOf(`${study.about.name} was changed elsewhere too. Both changes are kept.`);
  if (!answer.saved) tell("refused");
  return Boolean(answer.saved);
}

// False if the study has faults.
export const save = () =>
  inTurn(async () => {
    alertOf();
    noticeOf();
    isSaving = true;
    remember();
    try {
      return await write();
    } catch (error) {
      if (error.status === 409) error.remedies = [button("Keep my values", () => settle("page")), button("Keep the file's values", () => settle("file"))];
      throw error;
    } finally {
      isSaving = false;
      remember();
    }
  });

// A tab with no edits of its own follows the file.
window.addEventListener("focus", () =>
  study.answer && inTurn(async () => {
    if (isChanged()) return;
    const saved = await ask("/api/study").catch(() => study.answer);
    if (!isChanged() && saved.base !== study.answer.base) adopt(saved);
  }),
);
