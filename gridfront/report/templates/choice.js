"use strict";

// The scores of solvers/front/decision.py, on objectives that run from 0 at their best to 1 at their worst.
const total = (values) => values.reduce((sum, value) => sum + value, 0);

function scoreOf(choice, weights, scaled) {
  if (choice.rule === "topsis") {
    const distance = (offset) => Math.hypot(...scaled.map((value, k) => weights[k] * Math.max(offset(value), 0)));
    const toBest = distance((value) => value);
    return toBest / (toBest + distance((value) => 1 - value) || 1);
  }
  if (choice.aim) {
    const misses = scaled.map((value, k) => weights[k] * (value - choice.aim[k]));
    return Math.max(...misses) + 1e-6 * total(misses);
  }
  return total(scaled.map((value, k) => weights[k] * choice.factors[k] * value));
}

function slider(kind, name, value, format) {
  const input = Object.assign(document.createElement("input"), { type: "range", className: kind, min: 0, max: 1, step: "any", value });
  input.setAttribute("aria-label", `${kind} of ${name}`);
  const output = element("output", format(value));
  input.addEventListener("input", () => { output.textContent = format(input.valueAsNumber); });
  return { input, cell: element("td", "", [input, output]) };
}

// Calls `choose` with the best point within the limits, or -1, and with whether each point is within them.
function addSliders(holder, data, choose) {
  const choice = data.choice;
  const rows = choice.weights.map((weight, k) => {
    const values = data.points.map((point) => point.values[k]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const level = (share) => (share < 1 ? least + share * (most - least) : most);
    const name = data.axes[k];
    return {
      name, level,
      weight: slider("weight", name, weight, (value) => value.toFixed(2)),
      limit: slider("limit", name, 1, (share) => Number(level(share).toPrecision(6)).toLocaleString("en", { maximumSignificantDigits: 6 })),
    };
  });
  const header = element("tr", "", ["", "weight", "at most"].map((text) => element("th", text)));
  const lines = rows.map((row) => element("tr", "", [element("th", row.name), row.weight.cell, row.limit.cell]));
  const verdict = element("p", "");
  verdict.className = "verdict";
  holder.append(element("table", "", [element("caption", `Move the choice (rule: ${choice.rule})`), header, ...lines]), verdict);
  holder.addEventListener("input", () => {
    const weights = rows.map((row) => row.weight.input.valueAsNumber);
    const limits = rows.map((row) => row.level(row.limit.input.valueAsNumber));
    const isWithin = data.points.map((point) => limits.every((limit, k) => point.values[k] <= limit));
    const scores = choice.scaled.map((scaled, k) => (isWithin[k] ? scoreOf(choice, weights, scaled) : Infinity));
    const best = isWithin.includes(true) ? scores.indexOf(Math.min(...scores)) : -1;
    verdict.textContent = best < 0 ? "No point is within these limits." : `To export it: gridfront report DIR --point ${best}`;
    choose(best, isWithin);
  });
}

// Parallel coordinates: a line for each point, over an axis for each objective with its best value at the bottom.
function drawParallel(holder, data, chosen, isWithin) {
  const objectives = data.axes.map((_, k) => k);
  const columns = objectives.map((k) => data.points.map((point) => point.values[k]));
  const ends = columns.map((values) => [Math.min(...values), Math.max(...values)]);
  const line = (point, color, width) => ({
    x: objectives,
    y: point.values.map((value, k) => (value - ends[k][0]) / (ends[k][1] - ends[k][0] || 1)),
    customdata: objectives.map(() => point.key),
    mode: "lines+markers", line: { color, width }, marker: { size: 4 }, hoverinfo: "text",
    text: point.values.map((value) => `${point.title}<br>${value.toPrecision(7)}`),
  });
  const traces = data.points.map((point, k) => line(point, isWithin[k] ? `${BLUE}66` : "#dddddd", 1));
  if (chosen) traces.push(line(chosen, ORANGE, 3));
  const annotations = ends.flatMap((pair, x) => pair.map((value, y) => (
    { x, y, text: value.toPrecision(5), showarrow: false, yshift: y ? 12 : -12 })));
  const xaxis = { tickvals: objectives, ticktext: data.axes.map(label), range: [-0.3, objectives.length - 0.7], zeroline: false, fixedrange: true };
  const layout = { xaxis, yaxis: { visible: false, range: [-0.1, 1.1] }, annotations, showlegend: false, hovermode: "closest" };
  return Plotly.react(holder, traces, titled("All objectives", layout), SETTINGS);
}
