"use strict";

const BLUE = "#1f5fa8", ORANGE = "#e07b00", GREY = "#555555";
const MOST_LAYERS = 15;
const SETTINGS = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };

// Plotly reads tags in its labels, and names come from users' files.
const label = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axis = (title) => ({ title: { text: label(title) }, automargin: true, exponentformat: "none", zeroline: false });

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
  for (const [verdict, color] of Object.entries(data.colours)) {
    const claims = data.claims.filter((claim) => claim.verdict === verdict);
    if (claims.length) traces.push(markers(verdict, claims, { color, size: 10, symbol: "diamond" }));
  }
  const xaxis = data.axes.length > 1 ? axis(data.axes[1]) : { visible: false };
  const legend = { orientation: "h", y: 1.02, yanchor: "bottom" };
  const layout = { xaxis, yaxis: axis(data.axes[0]), hovermode: "closest", legend, margin: { t: 60, r: 10 } };
  return Plotly.newPlot(holder, traces, layout, SETTINGS);
}

function drawDispatch(holder, data, point) {
  const size = (mw) => mw.reduce((sum, value) => sum + Math.abs(value), 0);
  let layers = point ? point.mw.map((mw, k) => ({ name: label(data.names[k]), y: mw })) : [];
  if (layers.length > MOST_LAYERS + 1) {
    const rest = layers.sort((a, b) => size(b.y) - size(a.y)).splice(MOST_LAYERS);
    const y = data.hours.map((_, t) => rest.reduce((sum, layer) => sum + layer.y[t], 0));
    layers.push({ name: `${rest.length} others`, y });
  }
  const traces = layers.map((layer) => ({ ...layer, x: data.hours, type: "bar" }));
  traces.push({ name: "demand", x: data.hours, y: data.load_mw, mode: "lines+markers", line: { color: "black" } });
  const xaxis = { ...axis("hour"), ...(data.hours.length < 4 ? { tickvals: data.hours } : {}) };
  Plotly.react(holder, traces, { barmode: "relative", xaxis, yaxis: axis("power (MW)"), margin: { t: 60 } }, SETTINGS);
}

function describe(data, claim, point) {
  const parts = [];
  if (claim) parts.push(element("p", `${claim.title}. ${claim.text}`));
  if (claim?.violations.length) {
    parts.push(table("Violations", ["when", "constraint", "element", "amount"], claim.violations));
  }
  if (point) {
    const rows = data.names.map((name, k) => [name, ...point.mw[k].map((mw) => mw.toFixed(2))]);
    parts.push(element("p", `${claim ? "The best known schedule there" : point.title}: ${point.text}`));
    parts.push(table("Schedule (MW)", ["hour", ...data.hours], rows));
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
    part("select").append(new Option(entry.title, key));
  });
  const show = (key) => {
    const claim = data.claims[key];
    const point = claim ? data.points[claim.best] : entries[key];
    part("select").value = key;
    part(".chosen").replaceChildren(...describe(data, claim, point));
    drawDispatch(part(".dispatch"), data, point);
  };
  part("select").addEventListener("change", (event) => show(Number(event.target.value)));
  drawFront(part(".front"), data).then((plot) => plot.on("plotly_click", (event) => show(event.points[0].customdata)));
  show(data.claims.length ? 0 : data.compromise);
}
