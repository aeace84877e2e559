// The progress of the latest run, the list of runs, their reports and their comparison.

import { ask, button, byId, element, goTo, money, noticeOf, once, table } from "./common.js";

const POLL_MILLISECONDS = 700;
const COLOURS = { cost: "#b3261e", lower: "#1a62a3" };
const VERDICTS = { certified: "Certified", myopic: "Each period certified" };
let [latest, timer, isCutOff] = [null, null, false];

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
  const width = Math.min(640, document.querySelector("main").clientWidth - 20);
  const x = (at) => 140 + ((width - 150) * (at + 0.5)) / points.length;
  const y = (value) => 190 - 170 * Math.min(Math.max((value - low) / (high - low || 1), 0), 1);
  const parts = [high, low].flatMap((value) => [
    drawn("text", { x: 132, y: y(value) + 4, "text-anchor": "end" }, money(value)),
    drawn("line", { x1: 140, x2: width - 10, y1: y(value), y2: y(value), stroke: "#d5dbe1" }),
  ]);
  for (const [key, colour] of Object.entries(COLOURS)) {
    const known = points.map((point, at) => [x(at), point[key], point.is_proven]).filter(([, value]) => value !== null);
    parts.push(drawn("polyline", { points: known.map(([at, value]) => `${at},${y(value)}`).join(" "), fill: "none", stroke: colour, "stroke-width": 2 }));
    parts.push(...known.map(([cx, value, isProven]) => drawn("circle", { cx, cy: y(value), r: 4, stroke: colour, fill: isProven ? colour : "#fff" })));
  }
  const words = `${last.is_proven ? "Proven" : "Estimated"}: the cost (red) is ${money(last.cost)}, and its lower bound (blue) is ${money(last.lower)}.`;
  const chart = drawn("svg", { viewBox: `0 0 ${width} 210`, width, role: "img", "aria-label": words }, ...parts);
  return [element("p", {}, words), chart, element("small", {}, "Step by step. Hollow points are the solver's estimates, and full ones are proven.")];
}

function verdict({ status, cost, gap }) {
  const proof = gap === null ? "" : `, within ${(100 * gap).toFixed(3)} % of the optimum`;
  const name = VERDICTS[status] ?? `Not certified (${status.replace("_", " ")})`;
  return `${name}: the cost is ${money(cost)}${proof}.`;
}

function testYears(tested) {
  if (!tested) return "none";
  return tested.failed ? `${tested.failed} of ${tested.count} fall short` : `all ${tested.count} hold`;
}

function showResult(...parts) {
  goTo("results");
  byId("shown").replaceChildren(...parts);
  byId("shown").focus({ preventScroll: true });
  byId("shown").scrollIntoView();
}

function showReport(number) {
  const frame = element("iframe", { src: `/runs/${number}/report.html`, title: `The report of run ${number}` });
  showResult(element("h3", {}, frame.title), frame);
}

function downloads({ number, files, folder }) {
  const address = (name) => `/runs/${number}/files/${name.split("/").map(encodeURIComponent).join("/")}`;
  const links = files.map((name) => element("li", {}, element("a", { href: address(name), download: "" }, name)));
  return [
    element("h3", {}, `The files of run ${number}`),
    element("p", {}, "Click one to download it. They are in ", element("code", {}, folder), "."),
    element("ul", { className: "files" }, ...links),
  ];
}

const reason = (run) => element("pre", { className: "fault" }, run.fault);

function ending(run) {
  if (run.state === "failed") return [reason(run)];
  if (run.state === "stopped") return [element("p", {}, "The next run goes on from what is done.")];
  if (!run.summary) return [];
  const { count, failed } = run.test_years ?? {};
  const warning = `Warning: the plan fails to meet demand in ${failed} of ${count} test years. The report says by how much, and what to change.`;
  return [
    element("p", { className: "verdict" }, verdict(run.summary)),
    ...(count ? [failed ? element("p", { className: "notice" }, warning) : element("p", {}, `It meets all demand in ${count} of ${count} test years.`)] : []),
    button("Open the report", () => showReport(run.number)),
  ];
}

// A run goes on without the server, so the page keeps asking.
async function poll() {
  const before = latest;
  try {
    const run = await ask(`/api/runs/${latest.number}`);
    // The answer to a stop or a start may have overtaken this one.
    if (latest === before) await follow(run);
    if (isCutOff) noticeOf();
    isCutOff = false;
  } catch (error) {
    isCutOff = true;
    noticeOf(`The page has lost touch with run ${latest.number}, and keeps trying. ${error.message}`);
    clearTimeout(timer);
    timer = setTimeout(poll, 2 * POLL_MILLISECONDS);
  }
}

export async function follow(run) {
  clearTimeout(timer);
  latest = run;
  const isRunning = run.state === "running";
  const stage = isRunning ? `Run ${run.number}: ${run.stage}` : `Run ${run.number} has ${run.state}.`;
  if (byId("stage").textContent !== stage) byId("stage").textContent = stage;
  byId("stop").hidden = !isRunning;
  byId("start").disabled = isRunning;
  byId("log").textContent = run.log;
  byId("ending").replaceChildren(...ending(run));
  byId("files").replaceChildren(...(run.summary ? downloads(run) : []));
  const points = run.bounds.filter((point) => point.cost !== null || point.lower !== null);
  byId("bounds").replaceChildren(...(points.length ? boundsChart(points) : []));
  if (isRunning) timer = setTimeout(poll, POLL_MILLISECONDS);
  else await listRuns();
}

function resultsOf(run) {
  const { number } = run;
  if (run.fault) return button("Why", () => showResult(element("h3", {}, `Why run ${number} failed`), reason(run)), { ariaLabel: `Why run ${number} failed` });
  if (!run.summary) return "";
  const showFiles = async () => showResult(...downloads(await ask(`/api/runs/${number}`)));
  return element("span", { className: "row" }, button(`Report ${number}`, () => showReport(number)), button(`Files ${number}`, showFiles));
}

export async function listRuns() {
  const { runs } = await ask("/api/runs");
  const rows = runs.toReversed().map((run) => [
    `Run ${run.number}`,
    run.started,
    run.summary ? run.summary.status.replace("_", " ") : run.state,
    run.summary ? money(run.summary.cost) : "",
    run.summary ? element("span", { className: run.test_years?.failed ? "fault" : "" }, testYears(run.test_years)) : "",
    resultsOf(run),
  ]);
  byId("runs").replaceChildren(table({ title: "Runs", header: ["Run", "Started", "Status", "Cost", "Test years", "Results"], rows }));
  const finished = runs.filter((run) => run.summary).map((run) => run.number);
  byId("choice").hidden = finished.length < 2;
  for (const [id, back] of [["first", -2], ["second", -1]]) {
    byId(id).replaceChildren(...finished.map((value) => element("option", { value }, `run ${value}`)));
    byId(id).value = finished.at(back);
  }
  return runs;
}

byId("stop").onclick = once(async () => follow(await ask(`/api/runs/${latest.number}/stop`, {})));
byId("compare").onclick = once(async () => {
  const { note, tables } = await ask(`/api/runs/${byId("first").value}/beside/${byId("second").value}`);
  showResult(...(note ? [element("p", { className: "notice" }, note)] : []), ...tables.map(table));
});
