// Draws the report's charts and Sankey diagrams from the numbers that report_charts.py puts in the page.
"use strict";

const byId = (id) => document.getElementById(id);
const { runs, charts } = JSON.parse(byId("data").textContent);
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1c2128" };
const CONFIG = { responsive: true, displayModeBar: false };

// Plotly reads some HTML in its labels.
const inert = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function figure(value) {
  if (value < 1e-4 || value >= 1e9) return value.toExponential(2);
  return value.toLocaleString("en-US", value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
}

function add(parent, name, text = "", className = "") {
  const element = parent.appendChild(document.createElement(name));
  element.textContent = text;
  element.className = className;
  return element;
}

function clear(parent) {
  parent.querySelectorAll(".drawing").forEach((plot) => Plotly.purge(plot));
  parent.replaceChildren();
}

function addFigure(parent, title, unit) {
  const frame = add(parent, "figure");
  add(add(frame, "figcaption", `${title} `), "span", unit, "aside");
  return frame;
}

function drawCharts() {
  const view = byId("view")?.value ?? "levels";
  clear(byId("charts"));
  const shown = charts.filter((chart) => chart[view]);
  if (!shown.length) add(byId("charts"), "p", "The runs have no indicator in common.");
  // All frames first, so that each chart is drawn at its final width.
  const plots = shown.map((chart) => add(addFigure(byId("charts"), chart.title, chart[view].unit), "div", "", "drawing"));
  shown.forEach((chart, n) => {
    const { lines, range } = chart[view];
    const traces = lines.map(({ run, x, y }) => ({
      x,
      y,
      name: inert(runs[run].name),
      mode: x.length > 1 ? "lines" : "markers",
      line: { color: runs[run].colour, dash: runs[run].dash, width: 2 },
    }));
    const axis = { fixedrange: true, automargin: true, gridcolor: "#e8eaed", zerolinecolor: "#8a8f98" };
    const yearly = lines.every(({ x }) => x.length < 8) ? { dtick: 1 } : {};
    const layout = {
      font: FONT,
      showlegend: false,
      hovermode: "x unified",
      hoverlabel: { namelength: -1 },
      margin: { l: 40, r: 16, t: 6, b: 24 },
      xaxis: { ...axis, ...yearly, showgrid: false, showline: true, ticks: "outside", tickformat: "d", tickangle: 0 },
      yaxis: { ...axis, exponentformat: "e", minexponent: 6, hoverformat: ",.4~g", ...(range ? { range } : {}) },
    };
    Plotly.newPlot(plots[n], traces, layout, CONFIG);
  });
}

function drawDiagram(diagram, year) {
  const frame = addFigure(byId("diagrams"), `${diagram.title}, ${year}`, diagram.unit);
  const links = diagram.links
    .map((link) => ({ ...link, value: link.values[year - diagram.first] }))
    .filter((link) => link.value > 0);
  if (!links.length) return add(frame, "p", "Nothing flows in this year.");
  add(frame, "p", diagram.reading, "aside");
  const used = [...new Set(links.flatMap((link) => [link.source, link.target]))].sort((a, b) => a - b);
  const nodes = used.map((n) => diagram.nodes[n]);
  const sum = (end, n) => links.reduce((total, link) => total + (link[end] === n ? link.value : 0), 0);
  const sizes = used.map((n) => figure(Math.max(sum("source", n), sum("target", n))));
  const tallest = Math.max(...[0, 1, 2].map((tier) => nodes.filter((node) => node.tier === tier).length));
  const unit = inert(diagram.unit);
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    textfont: FONT,
    node: {
      label: nodes.map((node, n) => `${inert(node.title)} · ${sizes[n]}`),
      color: nodes.map((node) => node.colour),
      pad: 15,
      thickness: 14,
      line: { width: 0 },
      hoverinfo: "none",
    },
    link: {
      source: links.map((link) => used.indexOf(link.source)),
      target: links.map((link) => used.indexOf(link.target)),
      value: links.map((link) => link.value),
      color: links.map((link) => `${link.colour}55`),
      customdata: links.map((link) => `${ends(diagram, link).map(inert).join(" → ")}: ${figure(link.value)} ${unit}`),
      hoverlabel: { bgcolor: "#fff", bordercolor: "#8a8f98", font: FONT },
      hovertemplate: "%{customdata}<extra></extra>",
    },
  };
  const height = 160 + 30 * tallest;
  const plot = add(add(frame, "div", "", "scroll"), "div", "", "drawing");
  plot.style.height = `${height}px`;
  Plotly.newPlot(plot, [trace], { font: FONT, margin: { l: 2, r: 2, t: 12, b: 12 } }, CONFIG);
  return listFlows(frame, diagram, links);
}

const ends = (diagram, link) => [link.source, link.target].map((n) => diagram.nodes[n].title);

function listFlows(frame, diagram, links) {
  const details = add(frame, "details");
  add(details, "summary", "These flows as a table");
  const table = add(add(details, "div", "", "scroll"), "table");
  const addRow = (part, name, texts) => {
    const row = add(part, "tr");
    texts.forEach((text, n) => add(row, name, text, n < 2 ? "words" : ""));
  };
  addRow(add(table, "thead"), "th", ["From", "To", diagram.unit || "Flow"]);
  const body = add(table, "tbody");
  links.forEach((link) => addRow(body, "td", [...ends(diagram, link), figure(link.value)]));
}

function drawFlows() {
  const { diagrams } = runs[byId("run").value];
  const box = byId("diagrams");
  box.style.minHeight = `${box.offsetHeight}px`; // or the page would jump while it is empty
  clear(box);
  if (!diagrams) add(box, "p", "This is not a whole result, so its matrices are not known.");
  else if (!diagrams.length) add(box, "p", "This model has no matrix of flows.");
  else diagrams.forEach((diagram) => drawDiagram(diagram, Number(byId("year").value)));
  box.style.minHeight = "";
}

function pickRun() {
  const [diagram] = runs[byId("run").value].diagrams ?? [];
  const [year, slider] = [byId("year"), byId("slider")];
  year.disabled = slider.disabled = !diagram;
  if (diagram) {
    const { first, last } = diagram;
    const kept = Math.min(Math.max(Number(year.value) || first, first), last);
    year.replaceChildren(...Array.from({ length: last - first + 1 }, (_, n) => new Option(first + n)));
    Object.assign(slider, { min: first, max: last, value: kept });
    year.value = kept;
  }
  drawFlows();
}

byId("view")?.addEventListener("change", drawCharts);
byId("run").addEventListener("change", pickRun);
byId("year").addEventListener("change", () => {
  byId("slider").value = byId("year").value;
  drawFlows();
});
byId("slider").addEventListener("input", () => {
  byId("year").value = byId("slider").value;
});
byId("slider").addEventListener("change", drawFlows);
drawCharts();
pickRun();
