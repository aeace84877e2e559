// Picking and uploading data, and seeing how they are read.

import { alertOf, ask, byId, element, reporting } from "./common.js";
import { edit, refresh, send, study } from "./form.js";

const NETWORK = "";

function offer(select, options) {
  const before = select.selectedIndex < 0 ? null : select.value;
  select.replaceChildren(...options.map(([value, text]) => element("option", { value }, text)));
  if (options.some(([value]) => value === before)) select.value = before;
}

function draw() {
  const { answer, about } = study;
  offer(byId("use"), [...answer.series.map((name) => [name, `the series ${name}`]), [NETWORK, "a PyPSA network"]]);
  offer(byId("pick"), answer.files.map((path) => [path, path]));
  byId("take").disabled = !answer.files.length;
  byId("upload").accept = about.suffixes.join(",");
  byId("limit").textContent = `At most ${about.most_megabytes} MB: ${about.suffixes.join(", ")}. It is stored in the folder data.`;
  const named = answer.form.children.filter((node) => ["network", "history"].includes(node.keys[0]) && node.text);
  byId("sources").textContent = named.map((node) => `The study's ${node.keys[0]} is now: ${node.text}`).join(" ");
}

async function look() {
  byId("preview").replaceChildren(element("p", {}, "Reading the data…"));
  const seen = await send("/api/data").catch((error) => {
    byId("preview").replaceChildren();
    throw error;
  });
  const parts = [element("pre", {}, seen.lines.join("\n"))];
  if (seen.fault) parts.unshift(element("pre", { className: "fault" }, seen.fault));
  if (seen.picture) parts.push(element("img", { src: `data:image/png;base64,${seen.picture}`, alt: "The data over time" }));
  byId("preview").replaceChildren(...parts);
}

async function take(path) {
  const [series, node] = [byId("use").value, byId("node").value.trim()];
  if (series === NETWORK) {
    for (const key of study.about.replaced_by_network) edit([key], "");
    const hasOptions = study.answer.form.children.find((own) => own.keys[0] === "network").children;
    edit(hasOptions ? ["network", "file"] : ["network"], path, true);
  } else {
    edit(node ? ["history", series, node] : ["history", series], path, true);
  }
  await refresh(true);
  await look();
}

async function upload() {
  const [file] = byId("upload").files;
  alertOf();
  if (!file) return;
  try {
    const most = study.about.most_megabytes;
    if (file.size > most * 1e6) throw new Error(`${file.name} is too large. An upload may have ${most} MB.`);
    await take((await ask(`/api/upload?name=${encodeURIComponent(file.name)}`, file)).path);
  } finally {
    byId("upload").value = "";
  }
}

document.addEventListener("study", draw);
byId("look").onclick = reporting(look);
byId("take").onclick = reporting(() => take(byId("pick").value));
byId("upload").onchange = reporting(upload);
