// Picking and uploading data, and seeing how each file is read.

import { alertOf, ask, button, byId, element, once, reporting, table } from "./common.js";
import { reshape, send, study } from "./draft.js";

const OTHER_USES = [["new", "a new series"], ["network", "a PyPSA network"], ["year", "one weather year of a PyPSA network"]];
let looks = 0;

// What the user has chosen stays chosen, even if the study no longer offers it.
function offer(select, pairs) {
  const [chosen] = select.selectedOptions;
  const isLost = chosen?.value && !pairs.some(([value]) => value === chosen.value);
  select.replaceChildren(...pairs.map(([value, text]) => element("option", { value }, text)), ...(isLost ? [chosen] : []));
  if (chosen) select.value = chosen.value;
}

function showNeeds() {
  const use = byId("use").value;
  const needs = { series: use === "new", year: use === "year", node: use === "new" || use.startsWith("series ") };
  for (const [id, isNeeded] of Object.entries(needs)) byId(id).parentElement.hidden = !isNeeded;
}

function draw() {
  const { answer, about } = study;
  offer(byId("use"), [["", "Choose…"], ...answer.series.map((name) => [`series ${name}`, `the series ${name}`]), ...OTHER_USES]);
  offer(byId("node"), [["", "all nodes"], ...answer.nodes.map((name) => [name, name])]);
  offer(byId("pick"), answer.files.map((path) => [path, path]));
  byId("pick").selectedIndex = Math.max(byId("pick").selectedIndex, 0);
  byId("take").disabled = !answer.files.length;
  byId("upload").accept = about.suffixes.join(",");
  byId("limit").textContent = `At most ${about.most_megabytes} MB: ${about.suffixes.join(", ")}. It is stored in the folder data.`;
  const rows = answer.uses.map((use) => use.path === "synthetic"
    ? [use.purpose, "the bundled stand-in", ""]
    : [use.purpose, use.path, button("Preview", () => look(use), { ariaLabel: `Preview: ${use.purpose}` })]);
  byId("sources").replaceChildren(table({ title: "The data in use", header: ["For", "File", "Preview"], rows }));
  showNeeds();
}

async function look({ keys, purpose, path }) {
  const mine = ++looks;
  const title = element("h3", {}, `${purpose}: ${path}`);
  byId("preview").replaceChildren(title, element("p", {}, "Reading the file…"));
  const seen = await send("/api/look", study.typed, { keys }).catch((error) => ({ lines: [], fault: error.message }));
  if (mine !== looks) return;
  const parts = [element("pre", {}, seen.lines.join("\n"))];
  if (seen.fault) parts.unshift(element("pre", { className: "fault" }, seen.fault));
  if (seen.picture) parts.push(element("img", { src: `data:image/png;base64,${seen.picture}`, alt: "The data over time" }));
  byId("preview").replaceChildren(title, ...parts);
}

function chosenUse() {
  const use = byId("use").value;
  if (!use) throw new Error("Choose what the file is for, under “Use a file as”.");
  if (use === "network" || use === "year") return { as: use, name: byId("year").value };
  return { as: "series", name: use === "new" ? byId("series").value : use.slice("series ".length), node: byId("node").value };
}

async function take(use, path) {
  if (!(await reshape({ do: "use", ...use, path }))) return;
  const uses = study.answer.uses.filter((own) => own.path === path);
  await look(uses.find((own) => own.keys.map(String).includes(use.node || use.name.trim())) ?? uses[0]);
}

async function upload() {
  const [file] = byId("upload").files;
  alertOf();
  if (!file) return;
  try {
    const [use, most] = [chosenUse(), study.about.most_megabytes];
    if (file.size > most * 1e6) throw new Error(`${file.name} is too large. An upload may have ${most} MB.`);
    const { path } = await ask(`/api/upload?name=${encodeURIComponent(file.name)}`, file);
    byId("upload").value = "";
    await take(use, path);
  } catch (error) {
    byId("upload").value = "";
    throw error;
  }
}

document.addEventListener("study", draw);
byId("use").onchange = showNeeds;
byId("take").onclick = once(() => take(chosenUse(), byId("pick").value));
byId("upload").onchange = reporting(upload);
