// Line charts with fans, observed points, data and the start of policies. charts.py makes their numbers.

const FAINT = 0.3;
const NEAR = 5; // percent of a chart's height within which a click is on a line

// Round numbers between two ends, about `count` of them.
function ticksOf(low, high, count, least = 0) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.8));
  const first = Math.ceil(low / step - 1e-9);
  const values = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, n) => (first + n) * step + 0);
  return { values, step };
}

function tickText(value, { values, step }) {
  const size = Math.max(...values.map(Math.abs));
  const decimals = -Math.floor(Math.log10(step) + 1e-9);
  if (value && (size >= 1e7 || size < 1e-4)) {
    return withMinus(value.toExponential(clamp(Math.floor(Math.log10(size)) + decimals, 0, 12)));
  }
  const digits = value || size >= 1e-4 ? clamp(decimals, 0, 14) : 0;
  return formatted(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

// The unbroken stretches of a series within some years, as lists of places in it.
function stretchesOf(series, from, to) {
  const stretches = [[]];
  series.x.forEach((year, n) => {
    if (year >= from && year <= to && series.y[n] !== null && series.high?.[n] !== null) stretches.at(-1).push(n);
    else stretches.push([]);
  });
  return stretches.filter((stretch) => stretch.length);
}

// The years within these series in which the policies of their runs start. A run without a policy has null.
function policyStarts(all, runs) {
  const within = (year) => year !== null && all.some((series) => year >= series.x[0] && year <= series.x.at(-1));
  return [...new Set(all.map((series) => runs[series.run].start))].filter(within).sort((a, b) => a - b);
}

// The mark of a scenario's [[data]]. Each label keeps one look all over the page.
const DATA_MARKS = ["diamond", "square", "triangle"];
const DATA_COLOURS = ["#17212b", "#8a3ffc", "#8a5a00", "#007d79"];
const dataLabels = [];
function datum(label, place = {}) {
  if (!dataLabels.includes(label)) dataLabels.push(label);
  const n = dataLabels.indexOf(label);
  const style = { ...place, background: DATA_COLOURS[n % DATA_COLOURS.length] };
  return html(`span.datum.${DATA_MARKS[n % DATA_MARKS.length]}`, { style });
}

// Every second label is `minor`, and the style sheet hides it where the labels would collide.
function yearLabels(first, last, x) {
  const { values, step } = ticksOf(first, last, 4, 1);
  const label = (year, n) =>
    html((values.length - n) % 2 ? "span.year" : "span.year.minor", { style: at(x(year), 100) }, `${year}`);
  return html("div.years", { style: { "--gap": x(first + step) } }, ...values.map(label));
}

// `runs` says how each run is drawn. `onPick(year, run)` hears of a click on the chart, or of Enter.
function drawChart(chart, runs, onPick) {
  const { lines, bands = [], points } = chart;
  const years = [...new Set([...lines, ...bands].flatMap((series) => series.x))].sort((a, b) => a - b);
  if (!years.length) return html("p.aside.empty", {}, "Nothing to draw.");
  const [first, last] = chart.span ?? (years.length > 1 ? [years[0], years.at(-1)] : [years[0] - 1, years[0] + 1]);
  const [low, high] = chart.range;
  const x = (year) => (100 * (year - first)) / (last - first);
  const y = (value) => clamp((100 * (high - value)) / (high - low), -1e4, 1e4);
  const through = (series, values, stretch) =>
    stretch.map((n) => `${x(series.x[n]).toFixed(3)},${y(values[n]).toFixed(3)}`);

  // A series is drawn twice: in full while it is meaningful, and faintly after that.
  const inTwoParts = (series, outline, attributes) =>
    [
      [first, series.until, 1],
      [series.until, last, FAINT],
    ]
      .filter(([from, , opacity]) => opacity === 1 || from < series.x.at(-1))
      .map(([from, to, opacity]) => {
        const d = stretchesOf(series, from, to)
          .map((stretch) => `M${outline(stretch).join("L")}h0`)
          .join("");
        return svg("path", { d, opacity, "data-run": series.run, ...attributes });
      });
  const fan = (band) => {
    const outline = (stretch) => [...through(band, band.y, stretch), ...through(band, band.high, stretch).reverse()];
    return inTwoParts(band, outline, { class: "band", fill: runs[band.run].colour });
  };
  const stroke = (line) => {
    const { colour, dash, width = 2 } = runs[line.run];
    const look = { class: "line", stroke: colour, "stroke-dasharray": dash, "stroke-width": width };
    return inTwoParts(line, (stretch) => through(line, line.y, stretch), look);
  };
  const marks = (line) => {
    const style = (n) => ({ ...at(x(line.x[n]), y(line.y[n])), color: runs[line.run].colour });
    const inside = (n) => n >= 0 && line.y[n] !== null && line.y[n] >= low && line.y[n] <= high;
    const lone = stretchesOf(line, first, line.until)
      .filter((stretch) => stretch.length === 1)
      .flat();
    const end = line.x.findLastIndex((year) => year <= line.until);
    const stops = end < line.x.length - 1 || runs[line.run].collapse === line.x[end] + 1;
    return [
      ...lone.filter(inside).map((n) => html("span.dot", { style: style(n) })),
      stops && inside(end) && html("span.stop", { style: style(end) }),
    ];
  };

  const levels = ticksOf(low, high, 4.5);
  const labels = levels.values.map((value) => tickText(value, levels));
  const starts = policyStarts([...lines, ...bands], runs);
  const plot = html(
    "div.plot",
    { tabIndex: 0, role: "img", ariaLabel: `${chart.title}, ${chart.unit}, ${years[0]} to ${years.at(-1)}` },
    ...levels.values.map((value, n) =>
      html(value ? "div.level" : "div.level.zero", { style: at(0, y(value)) }, html("span", {}, labels[n])),
    ),
    yearLabels(first, last, x),
    chart.collapse && html("div.collapsed", { style: at(Math.max(x(chart.collapse - 1), 0), 0) }),
    ...starts.map((year) => html("div.start", { style: at(x(year), 0) })),
    stretched(...bands.flatMap(fan), ...lines.flatMap(stroke)),
    ...points.map(([year, value]) => html("span.observed", { style: at(x(year), y(value)) })),
    ...chart.data.flatMap(({ label, points }) => points.map(([year, value]) => datum(label, at(x(year), y(value))))),
    ...lines.flatMap(marks),
  );
  followPointer(plot, { chart, runs, years, x, y, onPick });
  const gutter = Math.max(3, ...labels.map((label) => label.length));
  return Object.assign(html("div.chart", { style: { "--gutter": `${gutter}ch` } }, plot), { chart });
}

// Shows the values of the year under the pointer, or of the one chosen with the arrow keys.
function followPointer(plot, { chart, runs, years, x, y, onPick }) {
  let place = years.length - 1;
  const hide = () => plot.querySelectorAll(".cursor, .tip").forEach((element) => element.remove());
  const show = () => {
    const year = years[place];
    const entries = [...chart.lines, ...(chart.bands ?? [])]
      .filter((series) => series.x.includes(year))
      .map((series) => {
        const n = series.x.indexOf(year);
        const value = [series.y, series.high]
          .filter(Boolean)
          .map((values) => numberText(values[n], 4))
          .join(" to ");
        const name = html("span", { style: { color: runs[series.run].colour } }, series.name ?? runs[series.run].name);
        return html("div", {}, name, html("b", {}, value + (year > series.until ? " (not meaningful)" : "")));
      });
    const seen = chart.points.find((point) => point[0] === year);
    const source = chart.spliced ? "Observed, spliced" : "Observed";
    const observed = seen && html("div", {}, html("span", {}, source), html("b", {}, numberText(seen[1], 4)));
    const data = chart.data.flatMap(({ label, points }) =>
      points
        .filter((point) => point[0] === year)
        .map(([, value]) => html("div", {}, html("span", {}, label), html("b", {}, numberText(value, 4)))),
    );
    const hint = onPick && html("i", {}, "Click to see why");
    const tip = html(
      x(year) > 50 ? "div.tip.left" : "div.tip",
      { role: "status" },
      html("b", {}, `${year}`),
      ...entries,
      observed,
      ...data,
      hint,
    );
    hide();
    plot.append(html("div.cursor", { style: at(x(year), 0) }), tip);
  };
  const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best));
  const point = (event) => {
    const box = plot.getBoundingClientRect();
    const across = (100 * (event.clientX - box.left)) / box.width;
    place = years.indexOf(nearest(years, (year) => Math.abs(x(year) - across)));
    show();
    return (100 * (event.clientY - box.top)) / box.height;
  };
  // The line under the pointer, if it is there alone. Enter picks no line.
  const pick = (height) => {
    const year = years[place];
    const isNear = (line) => line.x.includes(year) && Math.abs(y(line.y[line.x.indexOf(year)]) - height) < NEAR;
    const near = chart.lines.filter(isNear);
    onPick?.(year, near.length === 1 ? near[0].run : undefined);
  };
  plot.classList.toggle("pickable", Boolean(onPick));
  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerleave", hide);
  plot.addEventListener("blur", hide);
  plot.addEventListener("click", (event) => pick(point(event)));
  plot.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1, PageUp: 10, PageDown: -10, Home: -Infinity, End: Infinity, Enter: 0 }[
      event.key
    ];
    if (move === undefined) return;
    event.preventDefault();
    place = clamp(place + move, 0, years.length - 1);
    show();
    if (event.key === "Enter") pick();
  });
}

// What the lines and marks in these charts stand for.
function legendOf(charts, runs) {
  const lines = charts.flatMap((chart) => chart.lines);
  const bands = charts.flatMap((chart) => chart.bands ?? []);
  const key = (sample, text, title = "") => html("span.key", { title }, html("span.sample", {}, sample), text);
  const named = (all) => [...new Map(all.map((series) => [series.name ?? series.run, series])).values()];
  const lineKey = (line) => {
    const { name, colour, dash, width = 2, about } = runs[line.run];
    const sample = svg("path", { d: "M0 5H26", stroke: colour, "stroke-width": width, "stroke-dasharray": dash });
    return key(svg("svg", { width: 26, height: 10 }, sample), line.name ?? name, about);
  };
  const bandKey = (band, depth) => {
    const style = { background: runs[band.run].colour, opacity: 1 - 0.82 ** (depth + 1) };
    return key(html("span.swatch", { style }), band.name);
  };
  const starts = policyStarts([...lines, ...bands], runs);
  const stops = lines.some((line) => line.until < line.x.at(-1) || runs[line.run].collapse);
  const data = charts.flatMap((chart) => chart.data);
  const dataKey = (label) => {
    const sources = [...new Set(data.filter((one) => one.label === label).map((one) => one.source))].filter(Boolean);
    return key(
      datum(label),
      html("span", {}, label, sources.length && html("span.aside", {}, ` (${sources.join("; ")})`)),
    );
  };
  const spliced = charts.filter((chart) => chart.spliced).map((chart) => chart.title);
  return [
    ...named(lines).map(lineKey),
    ...named(bands).map(bandKey),
    charts.some((chart) => chart.points.length) &&
      key(html("span.observed"), spliced.length ? "Observed*" : "Observed"),
    ...[...new Set(data.map((one) => one.label))].map(dataKey),
    starts.length && key(html("span.start"), `Policy starts (${starts.join(", ")})`),
    stops && key(html("span.stop"), "Last year before a collapse"),
    spliced.length &&
      html("span.aside", {}, `* Spliced to the model's base year, so not the published levels: ${spliced.join("; ")}.`),
    bands.some((band) => band.until < band.x.at(-1)) &&
      html("span.aside", {}, "A band fades where too many of its runs have lost their meaning."),
  ].filter(Boolean);
}
