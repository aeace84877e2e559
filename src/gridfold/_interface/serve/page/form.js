// Draws the form that the server has made, and puts each fault beside its field.

import { button, byId, element, goTo, reporting } from "./common.js";
import { check, reshape, study, type } from "./draft.js";

const places = new Map();
const opened = new Set();
let outline = null;
let isPressed = false;

const idOf = (keys) => `at-${encodeURIComponent(JSON.stringify(keys))}`;
const help = (node) => element("small", { id: `${idOf(node.keys)}-help` }, node.help ?? "");
const options = (pairs) => pairs.map(([value, text]) => element("option", { value }, text));
const isSmall = (node) => !node.children || (node.shape !== "section" && !node.adds?.kinds?.length && !isWide(node) && node.children.every(isSmall));
const isWide = ({ keys }) => ["lines", "pipelines", "coordinates", "shared_limits", "history"].includes(keys[0]) && keys.length === 1 || (keys[0] === "sweep" && keys.length === 2);

function noteOf(node, input) {
  const note = element("small", { id: `${idOf(node.keys)}-fault`, className: "fault", tabIndex: -1 });
  places.set(idOf(node.keys), { note, input });
  return note;
}

async function change(edit, focused = edit.keys) {
  await reshape(edit);
  const target = byId(idOf(focused));
  (target?.matches("input, select") ? target : target?.querySelector(".entry > *") ?? target)?.focus();
}

function shapeChoice(node) {
  if (!node.shapes.length || node.is_locked) return null;
  const choice = element("select", { className: "shape", ariaLabel: `How ${node.label} is given` }, ...options(node.shapes));
  Object.assign(choice, { value: node.shape, name: `shape of ${node.keys.join(".")}` });
  choice.onchange = reporting(() => change({ do: "become", keys: node.keys, shape: choice.value }));
  return choice;
}

function remover(node, text) {
  if (!node.is_removable || node.is_locked) return null;
  const name = `Remove ${typeof node.keys.at(-1) === "number" && node.text ? node.text : node.label}`;
  return button(text ?? name, () => change({ do: "remove", keys: node.keys }, node.keys.slice(0, -1)), { ariaLabel: name });
}

function field(node) {
  const id = idOf(node.keys);
  const choices = node.choices && [...new Set(["", ...node.choices, node.text])];
  const input = choices
    ? element("select", { id }, ...options(choices.map((value) => [value, value || (node.default ? `${node.default} (default)` : "")])))
    : element("input", { id, placeholder: node.default ?? "", spellcheck: false, autocomplete: "off" });
  Object.assign(input, { name: node.keys.join("."), disabled: node.is_locked });
  input.setAttribute("aria-describedby", `${id}-fault ${id}-help`);
  input.oninput = () => type({ keys: node.keys, shape: node.shape, is_small: node.is_small, text: input.value });
  input.onchange = reporting(check);
  const head = element("div", { className: "head" }, element("label", { htmlFor: id }, node.label), shapeChoice(node));
  const entry = element("div", { className: "entry" }, input, remover(node, "×"));
  return element("div", { className: "field" }, head, entry, noteOf(node, input), help(node));
}

function adder(node) {
  if (!node.adds || node.is_locked || node.adds.choices?.length === 0) return null;
  const { name: needs, choices, kinds, hints } = node.adds;
  const label = `${needs === "year" ? "Year" : "Name"} of the new entry in ${node.label}`;
  let [name, list] = [null, null];
  if (choices) name = element("select", { ariaLabel: label }, ...options(choices.map((one) => [one, one])));
  else if (needs) name = element("input", { placeholder: hints ? "Choose a setting" : needs === "year" ? "Year" : "Name", ariaLabel: label });
  if (hints) {
    list = element("datalist", { id: `${idOf(node.keys)}-hints` }, ...options(hints.map((one) => [one, ""])));
    name.setAttribute("list", list.id);
  }
  const kind = kinds?.length ? element("select", { ariaLabel: "Its kind" }, ...options(kinds.map((one) => [one, one.replace("_", " ")]))) : null;
  const key = () => (!name ? node.children.length : needs === "year" ? Number(name.value) : name.value.trim());
  const add = () => change({ do: "add", keys: node.keys, name: name?.value ?? "", kind: kind?.value }, [...node.keys, key()]);
  return element("div", { className: "row" }, name, list, kind, button("Add", add, { ariaLabel: `Add to ${node.keys.at(-1)}` }));
}

// A small table or list, which takes the room of one field.
function group(node) {
  const head = element("div", { className: "head" }, element("span", {}, node.label), shapeChoice(node), remover(node, "×"));
  const parts = [head, ...node.children.map(small), adder(node), noteOf(node), help(node)];
  return element("div", { id: idOf(node.keys), className: `group ${node.shape}`, role: "group", ariaLabel: node.label, tabIndex: -1 }, ...parts);
}

const small = (node) => (node.children ? group(node) : field(node));

function switchOf(node) {
  const box = element("input", { type: "checkbox", role: "switch", checked: node.is_on, name: `switch ${node.keys.join(".")}` });
  box.onchange = reporting(() => change({ do: box.checked ? "switch on" : "switch off", keys: node.keys }));
  return element("label", {}, box, node.label);
}

function section(node) {
  if (node.is_row) return element("div", { className: "carrier" }, element("strong", {}, node.label), ...laidOut(node.children));
  const legend = element("legend", {}, "is_on" in node ? switchOf(node) : node.label);
  return element("fieldset", { id: idOf(node.keys), tabIndex: -1 }, legend, shapeChoice(node), help(node), ...content(node), remover(node));
}

function laidOut(nodes) {
  const parts = [];
  for (const node of nodes) {
    if (!isSmall(node)) parts.push(section(node));
    else if (parts.at(-1)?.className === "fields") parts.at(-1).append(small(node));
    else parts.push(element("div", { className: "fields" }, small(node)));
  }
  return parts;
}

function content(node) {
  const id = idOf(node.keys);
  const usual = node.children.filter((child) => child.is_usual);
  const others = node.children.filter((child) => !child.is_usual);
  if (!others.length || !usual.length) return [noteOf(node), ...laidOut(node.children), adder(node)];
  const fold = element("details", { open: opened.has(id) }, element("summary", {}, "More settings"), ...laidOut(others));
  fold.ontoggle = () => (fold.open ? opened.add(id) : opened.delete(id));
  return [noteOf(node), ...laidOut(usual), fold];
}

// The field that has the focus keeps the user's own spelling of its value.
function fill(node, spared) {
  const { input } = places.get(idOf(node.keys)) ?? {};
  const typed = study.typed.find((edit) => idOf(edit.keys) === idOf(node.keys));
  const text = typed?.text ?? node.text;
  const isRespelt = input === spared && text !== "" && Number(input?.value) === Number(text);
  if (input && input.value !== text && !isRespelt) input.value = text;
  node.children?.forEach((child) => fill(child, spared));
}

function showFaults() {
  for (const { note, input } of places.values()) {
    note.textContent = "";
    input?.removeAttribute("aria-invalid");
  }
  return study.answer.faults.map(([keys, text]) => {
    let own = keys;
    while (!places.has(idOf(own))) own = own.slice(0, -1);
    const { note, input } = places.get(idOf(own));
    note.textContent += `${text}\n`;
    input?.setAttribute("aria-invalid", "true");
    for (let fold = note.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    return input ?? note;
  });
}

function draw() {
  const { form } = study.answer;
  const now = JSON.stringify(form, (key, value) => (key === "text" ? undefined : value));
  const focused = document.activeElement;
  if (now !== outline) {
    // A button that is drawn anew while it is pressed would lose the click.
    if (isPressed) return document.addEventListener("pointerup", () => setTimeout(draw), { once: true });
    outline = now;
    places.clear();
    byId("form").replaceChildren(...content(form).filter(Boolean));
  }
  fill(form, focused);
  const again = focused.isConnected ? null : byId(focused.id);
  again?.focus({ preventScroll: true });
  again?.setSelectionRange?.(focused.selectionStart, focused.selectionEnd);
  showFaults();
}

document.addEventListener("pointerdown", (event) => (isPressed = event.target.matches("#form button")));
document.addEventListener("pointerup", () => (isPressed = false));
document.addEventListener("study", draw);
document.addEventListener("redraw", () => draw((outline = null)));
document.addEventListener("refused", () => {
  goTo("settings");
  showFaults()[0]?.focus();
});
