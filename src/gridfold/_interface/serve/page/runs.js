// The progress of the latest run, the list of runs, their reports and their comparison.

import { ask, button, byId, element, money, reporting, table } from "./common.js";

const POLL_MILLISECONDS = 700;
const COLOURS = { cost: "#b3261e", lower: "#1a62a3" };
let [latest, timer] = [null, null];

function drawn(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function boundsChart(points) {
  const last = points.at(-1);
  const centre = last.cost ?? last.lower ?? 0;
  const values = points.flatMap((point) => [point.cost, point.lower]).filter((value) => value !== null);
  // The first steps lie far off, and would flatten the rest.
  const far = Math.max(0.25 * Math.abs(centre), 1.2 * Math.abs(centre - (last.lower ?? centre)));
  const low = Math.max(Math.min(...values), centre - far);
  const high = Math.min(Math.max(...values), centre + far);
  const x = (at) => 150 + (470 * (at + 0.5)) / points.length;
  const y = (value) => 190 - 170 * Math.min(Math.max((value - low) / (high - low || 1), 0), 1);
  const parts = [high, low].flatMap((value) => [
    drawn("text", { x: 140, y: y(value) + 4, "text-anchor": "end" }, money(value)),
    drawn("line", { x1: 150, x2: 620, y1: y(value), y2: y(value), stroke: "#d5dbe1" }),
  ]);
  for (const [key, colour] of Object.entries(COLOURS)) {
    const known = points.map((point, at) => [x(at), point[key], point.is_proven]).filter(([, value]) => value !== null);
    parts.push(drawn("polyline", { points: known.map(([at, value]) => `${at},${y(value)}`).join(" "), fill: "none", stroke: colour, "stroke-width": 2 }));
    parts.push(...known.map(([cx, value, isProven]) => drawn("circle", { cx, cy: y(value), r: 4, stroke: colour, fill: isProven ? colour : "#fff" })));
  }
  const words = `${last.is_proven ? "Proven" : "Estimated"}: the cost (red) is ${money(last.cost)}, and its lower bound (blue) is ${money(last.lower)}.`;
  const chart = drawn("svg", { viewBox: "0 0 640 210", width: 640, role: "img", "aria-label": words }, ...parts);
  return [element("p", {}, words), chart, element("small", {}, "Step by step. Hollow points are the solver's estimates, and full ones are proven.")];
}

function verdict({ status, cost, gap }) {
  const proof = gap === null ? "" : `, within ${(100 * gap).toFixed(3)} % of the optimum`;
  const name = status === "certified" ? "Certified" : `Not certified (${status.replace("_", " ")})`;
  return `${name}: the cost is ${money(cost)}${proof}.`;
}

function showReport(number) {
  location.hash = "results";
  const frame = element("iframe", { src: `/runs/${number}/report.html`, title: `The report of run ${number}` });
  byId("shown").replaceChildren(element("h3", {}, frame.title), frame);
}

function ending(run) {
  if (run.state === "failed") return [element("pre", { className: "fault" }, run.fault ?? run.log.slice(-1500))];
  if (run.state === "stopped") return [element("p", {}, "The next run goes on from what is done.")];
  if (!run.summary) return [];
  return [element("p", { className: "verdict" }, verdict(run.summary)), button("Open the report", () => showReport(run.number))];
}

export async function follow(run) {
  clearTimeout(timer);
  latest = run.number;
  const isRunning = run.state === "running";
  const stage = isRunning ? `Run ${run.number}: ${run.stage}` : `Run ${run.number} has ${run.state}.`;
  if (byId("stage").textContent !== stage) byId("stage").textContent = stage;
  byId("stop").hidden = !isRunning;
  byId("start").disabled = isRunning;
  byId("log").textContent = run.log;
  byId("ending").replaceChildren(...ending(run));
  const points = run.bounds.filter((point) => point.cost !== null || point.lower !== null);
  byId("bounds").replaceChildren(...(points.length ? boundsChart(points) : []));
  if (isRunning) timer = setTimeout(reporting(async () => follow(await ask(`/api/runs/${latest}`))), POLL_MILLISECONDS);
  else await listRuns();
}

export async function listRuns() {
  const { runs } = await ask("/api/runs");
  const rows = runs.toReversed().map(({ number, started, state, summary }) => [
    `Run ${number}`,
    started,
    summary ? summary.status.replace("_", " ") : state,
    summary ? money(summary.cost) : "",
    summary ? button(`Report ${number}`, () => showReport(number)) : "",
  ]);
  byId("runs").replaceChildren(table({ title: "Runs", header: ["Run", "Started", "Status", "Cost", "Report"], rows }));
  const finished = runs.filter((run) => run.summary).map((run) => run.number);
  byId("choice").hidden = finished.length < 2;
  for (const [id, back] of [["first", -2], ["second", -1]]) {
    byId(id).replaceChildren(...finished.map((value) => element("option", { value }, `run ${value}`)));
    byId(id).value = finished.at(back);
  }
  return runs;
}

byId("stop").onclick = reporting(async () => follow(await ask(`/api/runs/${latest}/stop`, {})));
byId("compare").onclick = reporting(async () => {
  const { tables } = await ask(`/api/runs/${byId("first").value}/beside/${byId("second").value}`);
  byId("shown").replaceChildren(...tables.map(table));
});
