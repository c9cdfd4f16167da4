"use strict";

const BLUE = "#1f5fa8", ORANGE = "#e07b00", GREY = "#555555";
const SETTINGS = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };

// Plotly reads tags in its labels, and names come from users' files.
const label = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axis = (title) => ({ title: { text: label(title), standoff: 10 }, automargin: true, exponentformat: "none", zeroline: false });
const titled = (text, layout) => ({ title: { text, x: 0, xref: "paper", font: { size: 15 } }, margin: { t: 60, r: 10 }, ...layout });

function element(tag, text, children = []) {
  const made = document.createElement(tag);
  made.textContent = text;
  for (const child of children) made.append(child);
  return made;
}

function table(caption, header, rows) {
  const line = (tag, cells) => element("tr", "", cells.map((cell) => element(tag, cell)));
  const lines = [element("caption", caption), line("th", header), ...rows.map((row) => line("td", row))];
  const holder = element("div", "", [element("table", "", lines)]);
  holder.className = "scroll";
  return holder;
}

function markers(name, entries, marker, height = (entry) => entry.values[0]) {
  return {
    name, marker, mode: "markers", hoverinfo: "text",
    x: entries.map((entry) => entry.values[1] ?? 0),
    y: entries.map(height),
    customdata: entries.map((entry) => entry.key),
    text: entries.map((entry) => `${entry.title}<br>${entry.values.map((value) => value.toPrecision(7)).join(", ")}`),
  };
}

function drawFront(holder, data) {
  const bound = { symbol: "line-ew", size: 14, line: { width: 1, color: GREY } };
  const traces = [
    markers("proven lower bound", data.points, bound, (point) => point.bound),
    markers("checked schedule", data.points, { color: BLUE, size: 7 }),
    markers("compromise", [data.points[data.compromise]], { color: ORANGE, size: 16, symbol: "star" }),
  ];
  if (data.band) {
    const edge = (y) => ({ x: data.band.across, y, mode: "lines", line: { shape: "hv", width: 0 }, hoverinfo: "skip" });
    const filled = { name: data.band.name, fill: "tonexty", fillcolor: data.band.colour };
    traces.unshift({ ...edge(data.band.low), showlegend: false }, { ...edge(data.band.high), ...filled });
  }
  for (const [verdict, color] of Object.entries(data.colours)) {
    const claims = data.claims.filter((claim) => claim.verdict === verdict);
    if (claims.length) traces.push(markers(verdict, claims, { color, size: 10, symbol: "diamond" }));
  }
  const xaxis = data.axes.length > 1 ? axis(data.axes[1]) : { visible: false };
  const legend = { orientation: "h", y: 1.02, yanchor: "bottom" };
  const layout = { xaxis, yaxis: axis(data.axes[0]), hovermode: "closest", legend, margin: { t: 60, r: 10 } };
  return Plotly.newPlot(holder, traces, layout, SETTINGS);
}

// The star goes to the chosen point, and the points beyond the limits fade.
function markChoice(plot, chosen, isWithin) {
  const place = (name) => plot.data.findIndex((trace) => trace.name === name);
  const { x, y, customdata, text } = markers("", chosen ? [chosen] : [], {});
  Plotly.restyle(plot, { x: [x], y: [y], customdata: [customdata], text: [text] }, place("compromise"));
  Plotly.restyle(plot, { "marker.opacity": [isWithin.map((within) => (within ? 1 : 0.2))] }, place("checked schedule"));
}

function drawAbatement(holder, { axes, emission, cost }) {
  const trace = { x: emission, y: [...cost, cost.at(-1)], mode: "lines", line: { shape: "hv", color: BLUE } };
  const isSteep = Math.min(...cost) > 0 && Math.max(...cost) > 100 * Math.min(...cost);
  const yaxis = { ...axis(axes[1]), ...(isSteep ? { type: "log", dtick: 1 } : { rangemode: "tozero" }) };
  Plotly.newPlot(holder, [trace], titled("Marginal cost of abatement", { xaxis: axis(axes[0]), yaxis }), SETTINGS);
}

function describe(data, claim, point) {
  const parts = [];
  if (claim) parts.push(element("p", `${claim.title}. ${claim.text}`));
  if (claim?.violations.length) {
    parts.push(table("Violations", ["when", "constraint", "element", "amount"], claim.violations));
  }
  if (point) {
    const rows = point.mw.map((mw, k) => [data.names[k], ...mw.map((value) => value.toFixed(2))]);
    parts.push(element("p", `${claim ? "The best known schedule there" : point.title}: ${point.text}`));
    if (rows.length) parts.push(table("Schedule (MW)", data.header, rows));
  }
  return parts;
}

for (const explorer of document.querySelectorAll(".explorer")) {
  const part = (selector) => explorer.querySelector(selector);
  const data = JSON.parse(part("script").textContent);
  const entries = [...data.claims, ...data.points];
  data.claims.forEach((claim, k) => { claim.title = `Your point ${k}: ${claim.verdict}`; });
  data.points.forEach((point, k) => { point.title = `Point ${k}${k === data.compromise ? " (compromise)" : ""}`; });
  entries.forEach((entry, key) => {
    entry.key = key;
    part(".pick").append(new Option(entry.title, key));
  });
  data.stacks.forEach((stack, k) => part(".carrier")?.append(new Option(stack.title, k)));
  data.scenarios.forEach((scenario, k) => part(".scenario").append(new Option(scenario.name, k)));
  const dispatch = new Dispatch(part(".dispatch"), data.time);
  let isWithin = data.points.map(() => true);
  const show = (key) => {
    const claim = data.claims[key];
    const point = claim ? data.points[claim.best] : entries[key];
    const isCompromise = point === data.points[data.compromise];
    if (part(".scenario")) Object.assign(part(".scenario"), isCompromise ? { disabled: false } : { disabled: true, value: "" });
    const scenario = data.scenarios[part(".scenario")?.value];
    const stack = (scenario ?? data).stacks[part(".carrier")?.value ?? 0];
    const layers = layersOf(stack, scenario ? 0 : data.points.indexOf(point));
    const up = axis(`${stack.title} (MW)`);
    part(".pick").value = key;
    part(".chosen").replaceChildren(...describe(data, claim, point));
    dispatch.show(layers, up);
    if (part(".parallel")) drawParallel(part(".parallel"), data, point, isWithin);
    if (part(".duration")) drawDurations(part(".duration"), data.time, layers, up);
    if (part(".energy")) drawEnergy(part(".energy"), point?.energy.filter((row) => row.bus_carrier === stack.carrier) ?? []);
  };
  for (const select of explorer.querySelectorAll("select")) {
    select.addEventListener("change", () => show(Number(part(".pick").value)));
  }
  if (data.abatement) drawAbatement(part(".abatement"), data.abatement);
  if (data.has_front) drawFront(part(".front"), data).then((plot) => plot.on("plotly_click", (event) => show(event.points[0].customdata)));
  show(data.claims.length ? 0 : data.compromise);
  part(".parallel")?.on("plotly_click", (event) => show(event.points[0].customdata));
  if (data.choice) {
    addSliders(part(".sliders"), data, (best, within) => {
      isWithin = within;
      markChoice(part(".front"), data.points[best], within);
      show(best < 0 ? Number(part(".pick").value) : best);
    });
  }
}
