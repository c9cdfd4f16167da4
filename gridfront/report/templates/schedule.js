"use strict";

// Plots of one schedule. The script of the explorer follows, and has the helpers that they use.

const MOST_BARS = 400, MOST_ROWS = 20, HOUR_MS = 3600e3;
const SPANS_H = [1, 3, 6, 24, 168];

function unpacked(series) {
  if (Array.isArray(series)) return series;
  const bytes = Uint8Array.from(atob(series.steps), (character) => character.charCodeAt(0));
  return Array.from(new Int16Array(bytes.buffer), (steps) => steps * series.step_mw);
}

function layersOf(stack, point) {
  const layers = (stack.mw[point] ?? []).map((mw, k) => ({ name: label(stack.names[k]), mw: unpacked(mw), color: stack.colours[k] }));
  return [...layers, { name: "demand", mw: unpacked(stack.load_mw), color: "black", isDemand: true }];
}

// Stacked bars. Each is the mean of as many periods as the zoom calls for.
class Dispatch {
  constructor(holder, time) {
    Object.assign(this, { holder, time, range: null });
  }

  async show(layers, yaxis) {
    const isFirst = !this.layers;
    Object.assign(this, { layers, yaxis });
    await this.draw();
    if (isFirst && this.time.periods > MOST_BARS) this.holder.on("plotly_relayout", (change) => this.zoom(change));
  }

  // Without dates, a bar stands at the hour at which its period ends, as in the tables.
  position(period) {
    const { start_ms, period_h } = this.time;
    if (start_ms === null) return (period + 0.5) * period_h;
    return new Date(start_ms + period * period_h * HOUR_MS).toISOString().slice(0, -1);
  }

  periodAt(position) {
    const { start_ms, period_h } = this.time;
    if (start_ms === null) return position / period_h - 0.5;
    const [year, month, day, hour = 0, minute = 0] = position.split(/[-: T]/).map(Number);
    return (Date.UTC(year, month - 1, day, hour, minute) - start_ms) / (period_h * HOUR_MS);
  }

  zoom(change) {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
    const { autorange, range } = this.holder.layout.xaxis;
    this.range = autorange ? null : [...range];
    this.draw();
  }

  // The first and the last period of each bar. A zoomed plot has a view to spare on each side, for dragging.
  bars() {
    const { periods, period_h } = this.time;
    const [low, high] = this.range?.map((end) => this.periodAt(end)) ?? [0, periods];
    const counts = [1, ...SPANS_H.map((span_h) => span_h / period_h).filter(Number.isInteger)];
    const count = counts.find((own) => own * MOST_BARS >= high - low) ?? Math.ceil((high - low) / MOST_BARS);
    const bars = [];
    for (let first = Math.max(0, Math.floor((2 * low - high) / count) * count); first < Math.min(periods, 2 * high - low); first += count) {
      bars.push([first, Math.min(first + count, periods)]);
    }
    return { bars, count };
  }

  draw() {
    const { bars, count } = this.bars();
    const isDated = this.time.start_ms !== null;
    const x = bars.map(([first, end]) => this.position((first + end) / 2));
    const means = (mw, part) => bars.map(([first, end]) => mw.slice(first, end).reduce((sum, value) => sum + part(value), 0) / (end - first));
    // A store's charging and discharging would cancel in one mean.
    const parts = (mw) => count > 1 && mw.some((value) => value < 0) ? [Math.max, Math.min].map((side) => (value) => side(value, 0)) : [Number];
    const traces = this.layers.flatMap(({ name, mw, color, isDemand }, k) => isDemand
      ? [{ name, x, y: means(mw, Number), mode: x.length > 48 ? "lines" : "lines+markers", line: { color, width: 1.5 } }]
      : parts(mw).map((part, side) => ({ name, x, y: means(mw, part), type: "bar", marker: { color, line: { width: 0 } }, legendgroup: `${k}`, showlegend: !side })));
    const xaxis = { ...axis(this.time.label), ...(this.range ? { range: [...this.range] } : {}), ...(x.length < 4 && !isDated ? { tickvals: x } : {}) };
    const means_h = +(count * this.time.period_h).toFixed(2);
    const title = count > 1 ? `Dispatch, in means of ${means_h} h. Drag to zoom in, and double-click to return.` : "Dispatch";
    const layout = { barmode: "relative", bargap: x.length > 48 ? 0 : 0.2, xaxis, yaxis: { ...this.yaxis }, legend: { tracegroupgap: 0, traceorder: "reversed" } };
    return Plotly.react(this.holder, traces, titled(title, layout), { ...SETTINGS, doubleClick: "autosize" });
  }
}

function drawDurations(holder, { periods, period_h }, layers, yaxis) {
  const count = Math.min(periods, MOST_BARS);
  const ranks = Array.from({ length: count }, (_, k) => Math.round(k * (periods - 1) / (count - 1)));
  const traces = layers.map(({ name, mw, color }) => {
    const sorted = Float64Array.from(mw).sort().reverse();
    return { name, x: ranks.map((rank) => (rank + 1) * period_h), y: ranks.map((rank) => sorted[rank]), mode: "lines", line: { color, width: 1.5 } };
  });
  Plotly.react(holder, traces, titled("Duration curves", { xaxis: axis("hours at or above"), yaxis: { ...yaxis } }), SETTINGS);
}

function drawEnergy(holder, rows) {
  const size = (row) => row.supplied_mwh + row.drawn_mwh;
  const shown = rows.toSorted((a, b) => size(b) - size(a)).slice(0, MOST_ROWS).reverse();
  const y = shown.map((_, k) => k);
  const bars = (name, x, color) => ({ name, x, y, type: "bar", orientation: "h", marker: { color }, hoverinfo: "x+name" });
  const traces = [bars("supplied", shown.map((row) => row.supplied_mwh), BLUE), bars("drawn", shown.map((row) => -row.drawn_mwh), ORANGE)];
  const yaxis = { automargin: true, tickvals: y, ticktext: shown.map((row) => label(row.carrier)), zeroline: false, showgrid: false };
  const title = `Energy by carrier${rows.length > MOST_ROWS ? `, the ${MOST_ROWS} largest of ${rows.length}` : ""}`;
  Plotly.react(holder, traces, titled(title, { barmode: "relative", xaxis: { ...axis("energy (MWh)"), exponentformat: "SI" }, yaxis }), SETTINGS);
}
