// The form, and the edits that are not saved yet. The browser keeps those over a reload.

import { alertOf, ask, button, byId, element, reporting } from "./common.js";

export const study = { about: null, version: null, edits: [], answer: null };
const places = new Map();
const opened = new Set();
let asked = 0;

const idOf = (keys) => `at-${encodeURIComponent(JSON.stringify(keys))}`;
const spoken = (key) => String(key).replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
const helpOf = (node) => (node.help ?? "").replaceAll("`", "");

function remember() {
  const { about, version, edits } = study;
  if (edits.length) localStorage.setItem(about.path, JSON.stringify({ version, edits }));
  else localStorage.removeItem(about.path);
  byId("saved").textContent = edits.length ? "Not saved" : "Saved";
  byId("discard").hidden = !edits.length;
}

export async function send(path) {
  try {
    return await ask(path, { version: study.version, edits: study.edits });
  } catch (error) {
    if (error.status === 409) error.remedy = button("Load it, and put my edits on top", () => reload(study.edits));
    throw error;
  }
}

function showFaults(faults) {
  for (const { note, input } of places.values()) {
    note.textContent = "";
    input?.removeAttribute("aria-invalid");
  }
  return faults.map(([keys, text]) => {
    let own = keys;
    while (!places.has(idOf(own))) own = own.slice(0, -1);
    const { note, input } = places.get(idOf(own));
    note.textContent += `${text}\n`;
    input?.setAttribute("aria-invalid", "true");
    for (let fold = note.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    return input ?? note;
  });
}

export async function refresh(redraws) {
  remember();
  const mine = ++asked;
  const answer = await send("/api/form");
  if (mine !== asked && !redraws) return;
  study.answer = answer;
  if (redraws) {
    places.clear();
    byId("form").replaceChildren(...content(answer.form));
  }
  showFaults(answer.faults);
  document.dispatchEvent(new Event("study"));
}

export function edit(keys, text, isText = false) {
  study.edits.push({ keys, text, is_text: isText });
}

function field(node) {
  const id = idOf(node.keys);
  const last = study.edits.findLast((own) => idOf(own.keys) === id);
  const isFaulty = last && study.answer.faults.some(([keys]) => idOf(keys) === id);
  const choices = node.choices.length ? [...new Set(["", ...node.choices, node.text])] : null;
  const input = choices
    ? element("select", { id }, ...choices.map((value) => element("option", { value }, value || node.default && `${node.default} (default)`)))
    : element("input", { id, placeholder: node.default, spellcheck: false, autocomplete: "off" });
  input.value = isFaulty ? last.text : node.text;
  input.name = node.keys.join(".");
  input.setAttribute("aria-describedby", `${id}-fault ${id}-help`);
  input.oninput = () => {
    if (study.edits.at(-1)?.typedIn === id) study.edits.pop();
    edit(node.keys, input.value, node.is_text);
    study.edits.at(-1).typedIn = id;
    remember();
  };
  input.onchange = reporting(() => refresh(false));
  const note = element("small", { id: `${id}-fault`, className: "fault" });
  places.set(id, { note, input });
  const label = element("label", { htmlFor: id }, spoken(node.keys.at(-1)));
  return element("div", { className: "field" }, label, input, note, element("small", { id: `${id}-help` }, helpOf(node)));
}

async function reshape(keys, text, focused) {
  edit(keys, text);
  await refresh(true);
  byId(idOf(focused))?.focus();
}

function adder(node) {
  const name = node.adds === "name" ? element("input", { placeholder: "Name", ariaLabel: "Name of the new entry" }) : null;
  const kinds = node.kinds.map((kind) => element("option", {}, kind));
  const kind = kinds.length ? element("select", { ariaLabel: "Its kind" }, ...kinds) : null;
  const add = button(`Add to ${node.keys.at(-1)}`, () => {
    const keys = [...node.keys, name ? name.value.trim() : node.children.length];
    if (keys.at(-1) === "" || places.has(idOf(keys))) throw new Error("Give the new entry a name that is not taken.");
    return reshape(keys, kind ? `{kind: ${kind.value}}` : "{}", keys);
  });
  return element("div", { className: "row" }, name, kind, add);
}

function section(node, parent) {
  const key = node.keys.at(-1);
  const ends = node.children.filter((child) => ["from", "to"].includes(child.keys.at(-1))).map((child) => child.text);
  const title = !parent.adds ? spoken(key) : typeof key === "number" ? ends.filter(Boolean).join(" to ") || "New entry" : key;
  const remove = parent.adds ? button(`Remove ${title}`, () => reshape(node.keys, "", parent.keys)) : null;
  const head = [element("legend", {}, title), element("small", {}, helpOf(node))];
  return element("fieldset", { id: idOf(node.keys), tabIndex: -1 }, ...head, ...content(node), remove);
}

function laidOut(nodes, parent) {
  const parts = [];
  for (const node of nodes) {
    if (node.children) parts.push(section(node, parent));
    else if (parts.at(-1)?.className === "fields") parts.at(-1).append(field(node));
    else parts.push(element("div", { className: "fields" }, field(node)));
  }
  return parts;
}

function content(node) {
  const id = idOf(node.keys);
  const note = element("p", { className: "fault", tabIndex: -1 });
  places.set(id, { note });
  const usual = node.children.filter((child) => child.is_usual);
  const others = node.children.filter((child) => !child.is_usual);
  if (node.adds) return [note, ...laidOut(usual, node), adder(node)];
  if (!others.length || !usual.length) return [note, ...laidOut(node.children, node)];
  const fold = element("details", { open: opened.has(id) }, element("summary", {}, "More settings"), ...laidOut(others, node));
  fold.ontoggle = () => (fold.open ? opened.add(id) : opened.delete(id));
  return [note, ...laidOut(usual, node), fold];
}

export async function reload(edits) {
  study.about = await ask("/api/study");
  Object.assign(study, { version: study.about.version, edits });
  alertOf();
  await refresh(true);
}

export async function open() {
  study.about = await ask("/api/study");
  const kept = JSON.parse(localStorage.getItem(study.about.path));
  Object.assign(study, kept ?? { version: study.about.version });
  await refresh(true);
}

// False if the study has faults. The first of them then gets the focus.
export async function save() {
  alertOf();
  const { faults, version } = await send("/api/save");
  asked += 1;
  if (faults.length) {
    location.hash = "settings";
    byId("view-settings").hidden = false;
    byId("saved").textContent = `Not saved: ${faults.length} to mend`;
    const [first] = showFaults(faults);
    setTimeout(() => first.focus(), 50);
    return false;
  }
  Object.assign(study, { version, edits: [] });
  await refresh(false);
  return true;
}
