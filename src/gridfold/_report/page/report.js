"use strict";

const { charts, arrays } = JSON.parse(document.getElementById("chart-data").textContent);

const CONFIG = {
  displaylogo: false,
  typesetMath: false,
  // Plotly's own set may offer to send the chart to its cloud.
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};
const BARS = { ...CONFIG, displayModeBar: false };
const MISSING = -32768;
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#3e4c59" };
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT.size}px ${FONT.family}`;

function unpack(stored) {
  if (stored.minutes) {
    let minute = 0;
    const text = (step) => new Date((minute += step) * 60000).toISOString().slice(0, 16);
    return stored.minutes.map(text);
  }
  if (stored.packed) {
    const bytes = Uint8Array.from(atob(stored.packed), (sign) => sign.charCodeAt(0));
    const value = (count) => (count === MISSING ? null : count * stored.step);
    return Array.from(new Int16Array(bytes.buffer), value);
  }
  return stored.values;
}

// A side of 1 keeps what is above 0, and a side of -1 what is below.
function resolve(value) {
  if (value?.array === undefined) return value;
  const stored = arrays[value.array];
  stored.values ??= unpack(stored);
  const { side } = value;
  return side ? stored.values.map((one) => (one * side > 0 ? one : 0)) : stored.values;
}

function add(parent, tag, text) {
  const element = parent.appendChild(document.createElement(tag));
  if (text) element.textContent = text;
  return element;
}

// Break a name at its spaces into lines of at most this width.
function lines(name, width) {
  const found = [];
  for (const word of name.split(" ")) {
    const joined = `${found.at(-1)} ${word}`;
    if (found.length && ruler.measureText(joined).width <= width) found[found.length - 1] = joined;
    else found.push(word);
  }
  return found;
}

// Names beside horizontal bars take at most two fifths of the width.
function wrapNames(layout, names, width) {
  const wrapped = names.map((name) => lines(name, 0.4 * width));
  const most = Math.max(...wrapped.map((own) => own.length));
  if (most === 1) return;
  const ticktext = wrapped.map((own) => own.join("<br>"));
  Object.assign(layout.yaxis, { tickmode: "array", tickvals: [...names.keys()], ticktext });
  layout.height = Math.max(layout.height, 90 + names.length * (16 * most + 2));
}

// Plotly sets a legend in columns that are as wide as its longest entry.
function legendHeight(data, width) {
  const names = data.filter((trace) => trace.showlegend).map((trace) => trace.name);
  const widths = names.map((name) => ruler.measureText(name).width + 48);
  if (widths.reduce((sum, own) => sum + own, 0) < width) return names.length ? 30 : 0;
  return 12 + 19.5 * Math.ceil(names.length / Math.max(Math.floor(width / Math.max(...widths)), 1));
}

// Of two names on a map that would overlap, the later one is hidden until a zoom makes room.
function dropOverlaps(plot) {
  const taken = [];
  for (const text of plot.querySelectorAll(".textpoint text")) {
    const box = text.getBoundingClientRect();
    const meets = (one) =>
      box.left < one.right && one.left < box.right && box.top < one.bottom && one.top < box.bottom;
    const isFree = !taken.some(meets);
    text.style.visibility = isFree ? "" : "hidden";
    if (isFree) taken.push(box);
  }
}

async function draw(plot, panel, isZoomed) {
  const data = panel.data.map((trace) =>
    Object.fromEntries(Object.entries(trace).map(([key, value]) => [key, resolve(value)])),
  );
  const width = plot.clientWidth;
  const legend = { orientation: "h", traceorder: "normal", tracegroupgap: 0, maxheight: 0.9 };
  const layout = {
    font: FONT,
    width,
    margin: { l: 10, r: 18, t: 26, b: 10 },
    legend: { ...legend, x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom" },
    hoverlabel: { namelength: 40 },
    ...structuredClone(panel.layout),
  };
  if (panel.timed && !isZoomed) {
    delete layout.xaxis.range;
    delete layout.yaxis.range;
  }
  if (panel.aspect) layout.height = Math.min(layout.height, 36 + panel.aspect * width);
  if (data[0].orientation === "h") wrapNames(layout, data[0].y, width);
  const expected = layout.showlegend ? legendHeight(data, width - 20) : 0;
  layout.height += expected;
  await Plotly.newPlot(plot, data, layout, layout.dragmode === false ? BARS : CONFIG);
  // A legend that has fewer columns than expected would squeeze the plot.
  const lacking = (plot.querySelector(".legend .bg")?.getAttribute("height") ?? 0) - expected;
  if (lacking > 10) await Plotly.relayout(plot, { height: layout.height + lacking });
  if (panel.aspect) {
    dropOverlaps(plot);
    plot.on("plotly_afterplot", () => dropOverlaps(plot));
  }
}

// Panels of one span of time zoom together.
function link(plots, zoomedByHand) {
  for (const plot of plots) {
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      const range = [...plot.layout.xaxis.range];
      for (const other of plots) {
        if (other !== plot) Plotly.update(other, {}, { "xaxis.range": range });
      }
      zoomedByHand(plot.layout.xaxis.autorange);
    });
  }
}

function setUp(figure) {
  const views = charts[figure.dataset.chart];
  const [controls, holder, heading, caption] = [".controls", ".panels", "h3", "figcaption"].map(
    (selector) => figure.querySelector(selector),
  );
  const zoomed = [heading.textContent, caption.textContent];
  const unzoomed = views[0].unzoomed ?? zoomed;
  const buttons = [];
  let view = views[0];
  let isZoomed = true;

  function say([title, text], pressed) {
    heading.textContent = title;
    caption.textContent = text;
    if (view.panels[0].timed) add(caption, "span", " Drag across the chart to zoom.");
    buttons.forEach((button, place) => button.setAttribute("aria-pressed", place === pressed));
  }

  async function show() {
    holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
    holder.replaceChildren();
    say(isZoomed ? zoomed : unzoomed, isZoomed ? 0 : 1);
    // All cells are in place before any is drawn, so that each knows its width.
    const plots = view.panels.map((panel) => {
      const cell = add(holder, "div");
      add(cell, "h4", panel.title);
      return Object.assign(add(cell, "div"), { className: "plot" });
    });
    await Promise.all(plots.map((plot, place) => draw(plot, view.panels[place], isZoomed)));
    const chosen = ["Dispatch in the chosen hours", unzoomed[1]];
    if (view.panels[0].timed) link(plots, (isAll) => (isAll ? say(unzoomed, 1) : say(chosen)));
  }

  if (views.length > 1) {
    const choice = add(controls, "select");
    choice.setAttribute("aria-label", "What to show");
    views.forEach((one) => add(choice, "option", one.label));
    choice.onchange = () => show((view = views[choice.selectedIndex]));
  } else {
    add(controls, "span", view.label).className = "note";
  }
  if (view.unzoomed) {
    for (const [label, zooms] of [["Hardest week", true], ["All hours", false]]) {
      buttons.push(add(controls, "button", label));
      buttons.at(-1).onclick = () => show((isZoomed = zooms));
    }
  }
  return show;
}

// A table that is too wide for the window becomes a list, so that no number is cut off.
function fitTables() {
  for (const holder of document.querySelectorAll(".table")) {
    holder.classList.remove("listed");
    holder.classList.toggle("listed", holder.scrollWidth > holder.clientWidth);
  }
}

const shows = [...document.querySelectorAll("figure[data-chart]")].map(setUp);
const page = document.querySelector("main");
let drawnWidth = 0;
let undrawn = [];
let timer;

const drawNext = () => undrawn.shift()?.().catch(console.error);

async function fit() {
  if (page.clientWidth === drawnWidth) return;
  drawnWidth = page.clientWidth;
  fitTables();
  undrawn = [...shows];
  while (undrawn.length) {
    // The pause lets the browser paint the answer before the charts take their time.
    await new Promise((resume) => setTimeout(resume));
    await drawNext();
  }
  document.body.dataset.ready = "true";
}

document.addEventListener("toggle", fitTables, true);
// Printing waits for no promise, so the charts that are left are drawn at once.
addEventListener("beforeprint", () => {
  while (undrawn.length) drawNext();
  for (const rest of document.querySelectorAll("details.continues")) rest.open = true;
});
addEventListener("resize", () => {
  clearTimeout(timer);
  timer = setTimeout(fit, 200);
});
fit();
