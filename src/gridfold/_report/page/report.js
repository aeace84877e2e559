"use strict";

const { charts, arrays } = JSON.parse(document.getElementById("chart-data").textContent);

const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  // Plotly's own set may offer to send the chart to its cloud.
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};
const BARS = { ...CONFIG, displayModeBar: false };

function unpack(stored) {
  if (stored.minutes) {
    let minute = 0;
    const text = (step) => new Date((minute += step) * 60000).toISOString().slice(0, 16);
    return stored.minutes.map(text);
  }
  if (stored.packed) {
    const bytes = Uint8Array.from(atob(stored.packed), (sign) => sign.charCodeAt(0));
    return Array.from(new Int16Array(bytes.buffer), (count) => count * stored.step);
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

function draw(plot, panel, wholeYear) {
  const data = panel.data.map((trace) =>
    Object.fromEntries(Object.entries(trace).map(([key, value]) => [key, resolve(value)])),
  );
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#3e4c59" },
    margin: { l: 10, r: 10, t: 26, b: 10 },
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 0, yref: "container", yanchor: "bottom" },
    hoverlabel: { namelength: 40 },
    ...structuredClone(panel.layout),
  };
  if (wholeYear) {
    delete layout.xaxis.range;
    delete layout.yaxis.range;
  }
  return Plotly.newPlot(plot, data, layout, layout.dragmode === false ? BARS : CONFIG);
}

// Panels of one span of time zoom together.
function link(plots) {
  for (const plot of plots) {
    plot.on("plotly_relayout", () => {
      const range = [...plot.layout.xaxis.range];
      for (const other of plots) {
        if (other !== plot) Plotly.update(other, {}, { "xaxis.range": range });
      }
    });
  }
}

async function show(figure, view, wholeYear) {
  const holder = figure.querySelector(".panels");
  holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  holder.replaceChildren();
  // All cells are in place before any is drawn, so that each knows its width.
  const plots = view.panels.map((panel) => {
    const cell = add(holder, "div");
    add(cell, "h4", panel.title);
    const plot = add(cell, "div");
    plot.className = "plot";
    plot.style.height = `${panel.layout.height}px`;
    return plot;
  });
  await Promise.all(plots.map((plot, place) => draw(plot, view.panels[place], wholeYear)));
  if (view.panels[0].zoomed) link(plots);
}

function setUp(figure) {
  const views = charts[figure.dataset.chart];
  const controls = figure.querySelector(".controls");
  let view = views[0];
  let wholeYear = false;
  if (views.length > 1) {
    const choice = add(controls, "select");
    choice.setAttribute("aria-label", "What to show");
    views.forEach((one) => add(choice, "option", one.label));
    choice.onchange = () => show(figure, (view = views[choice.selectedIndex]), wholeYear);
  } else {
    add(controls, "span", view.label).className = "note";
  }
  if (view.panels[0].zoomed) {
    for (const [label, whole] of [["Hardest week", false], ["All hours", true]]) {
      add(controls, "button", label).onclick = () => show(figure, view, (wholeYear = whole));
    }
    figure.querySelector("figcaption").append(" Drag across the chart to zoom.");
  }
  return show(figure, view, wholeYear);
}

(async () => {
  for (const figure of document.querySelectorAll("figure[data-chart]")) {
    // The pause lets the browser paint the answer before the charts take their time.
    await new Promise((resume) => setTimeout(resume));
    await setUp(figure).catch(console.error);
  }
  document.body.dataset.ready = "true";
})();
