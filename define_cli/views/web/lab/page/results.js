// Draws the server's answers: the charts with their headline numbers, the books, and the notices.

const FIRST_DATE = 1000; // a model whose years are lower counts periods

function noticeOf({ kind, heading, text, details, more = "Details" }) {
  const folded = details && html("details", {}, html("summary", {}, more), details);
  return html("div", { className: `notice ${kind}` }, heading && html("b", {}, `${heading} `), `${text} `, folded);
}

// The collapse of the current run. `blame` comes later than the answer. `onYear` shows the figures of another year.
function drawCollapse(collapse, blame, onYear) {
  markBlamed((collapse && blame?.levers) || []);
  if (!collapse) return byId("collapse").replaceChildren();
  const { heading, text, details, instead } = collapse;
  const earlier = instead && html("button", { type: "button", onclick: () => onYear(instead) }, `Show ${instead}`);
  const folded = details && html("details", {}, html("summary", {}, "In the model's symbols"), details);
  const blamed = html("span.blame", {}, blame?.text ?? "Looking for the levers to blame…");
  const parts = [html("p", {}, html("b", {}, heading), ` ${text}`), html("div", {}, blamed, " ", earlier, " ", folded)];
  redraw(byId("collapse"), [html("div.notice.bad", {}, ...parts)]);
}

// The large figure is of the kind that the chart shows: the level, or else the difference from the baseline. All of a
// headline's figures are of one year, and a run that has collapsed by then has none.
function headlineOf({ headline }, runs, view) {
  if (!headline) return html("div.headline", {}, html("b.none", {}, "–"));
  const { year, unit, level, difference, pinned } = headline;
  const when = year < FIRST_DATE ? `period\u00a0${year}` : year;
  const bold = (text) => html("b", {}, withMinus(text));
  const versus = (gap, other) => (/[1-9]/.test(gap) ? [bold(gap), ` vs ${other}`] : [`same as ${other}`]);
  const leading = view === "levels" ? level : difference;
  const leadingUnit = view !== "levels" && /(%|pp)$/.test(leading) ? "" : unit;
  const figure = leading
    ? [
        html("b.value", {}, withMinus(leading)),
        html("span.aside", {}, ` ${leadingUnit}${view === "levels" ? "" : " vs baseline"} in\u00a0${when}`),
      ]
    : [html("b.none", {}, level ? "No comparison" : "No result"), html("span.aside", {}, ` for\u00a0${when}`)];
  const other =
    level &&
    (view !== "levels"
      ? ["level ", bold(level), `${unit.startsWith("%") ? "" : " "}${unit}`]
      : difference
        ? versus(difference, "baseline")
        : ["baseline: no result"]);
  const pin =
    pinned &&
    (pinned.gap
      ? [...versus(pinned.gap, "pinned"), /[1-9]/.test(pinned.gap) && pinned.figure && ` (${withMinus(pinned.figure)})`]
      : [`pinned: ${withMinus(pinned.figure ?? "no result")}`]);
  return html(
    "div.headline",
    {},
    ...figure,
    html(
      "span.comparisons",
      {},
      other && html("span.against", {}, ...other),
      pin && html("span.against.pinned", { style: { color: runs[1].colour } }, ...pin),
    ),
  );
}

// `spread` holds the bands of this same answer, once they have come.
function drawCharts(answer, spread, view, onPick) {
  const charts = answer.charts.map((chart) => {
    const fan = spread?.charts.find((other) => other.name === chart.name);
    chart = { ...chart, collapse: answer.failed ? null : answer.runs[DATA.current].collapse };
    if (!fan) return chart;
    return {
      ...chart,
      bands: fan.bands,
      range: [Math.min(chart.range[0], fan.range[0]), Math.max(chart.range[1], fan.range[1])],
    };
  });
  const card = (chart) => {
    const name = chart.name !== chart.title && html("code.name", {}, ` ${chart.name}`);
    const axis =
      view !== "levels" &&
      html("span.aside.axis", {}, view === "percent" ? "% above or below the baseline" : `Difference, ${chart.unit}`);
    const drawing = drawChart(chart, answer.runs, (year, line) => {
      // The baseline has nothing to be compared with, so only a click on the pinned line is about another run.
      onPick({ name: chart.name, year, run: line === DATA.pinned ? line : DATA.current }, chart.title);
    });
    return html(
      "figure",
      {},
      html("figcaption", { title: chart.title }, html("span", {}, chart.title), name),
      headlineOf(chart, answer.runs, view),
      chart.trend && html("span.trend", { title: chart.trend.about }, chart.trend.text),
      axis,
      drawing,
    );
  };
  const box = byId("charts");
  const focused = [...box.querySelectorAll(".plot")].indexOf(document.activeElement);
  box.style.setProperty("--columns", charts.length <= 4 ? Math.min(charts.length, 2) : charts.length <= 9 ? 3 : 4);
  box.replaceChildren(...charts.map(card));
  box.querySelectorAll(".plot")[focused]?.focus();
  byId("legend").replaceChildren(...legendOf(charts, answer.runs));
}

function drawHeadlineYears({ first, last, shown }) {
  const [choice, count] = [byId("headline-year"), last - first + 1];
  if (choice.length !== count || choice.options[0].value !== `${first}`)
    choice.replaceChildren(...Array.from({ length: count }, (_, n) => new Option(first + n)));
  choice.value = shown;
}

function drawAccounts(accounts) {
  byId("accounts").className = accounts?.kind ?? "";
  byId("accounts").title = accounts?.text ?? "";
  byId("accounts").textContent = accounts?.brief ?? "No run";
}

// One figure of the books at a time, so that it stays in view beside the levers.
function drawBookPage({ books, accounts }, chosen, onChoose) {
  const verdict = accounts && html(accounts.kind === "bad" ? "p.notice.bad" : "p.aside", {}, accounts.text);
  byId("year").disabled = !books;
  if (!books) return byId("books").replaceChildren(html("p", {}, "There is no run, so there are no books."));
  const [year] = books.years;
  Object.assign(byId("year"), { min: books.first, max: books.last });
  const figures = drawBooks(books, year).map((figure) => ({ ...figure, key: `${figure.kind} ${figure.title}` }));
  const shown = figures.find((figure) => figure.key === chosen) ?? figures[0];
  const button = ({ key, title }) =>
    html("button", { type: "button", ariaPressed: key === shown.key, onclick: () => onChoose(key) }, title);
  const menu = (title, isMatrix) => {
    const own = figures.filter((figure) => (figure.kind === "matrix") === isMatrix);
    return (
      own.length &&
      html("div.menu", { role: "group", ariaLabel: title }, html("span.aside", {}, title), ...own.map(button))
    );
  };
  const hadFocus = byId("books").contains(document.activeElement);
  const content = shown ? shown.draw() : html("p", {}, "This model has no matrix.");
  const parts = accounts.kind === "bad" ? [verdict, content] : [content, verdict];
  redraw(byId("books"), [menu("Diagrams", false), menu("Matrices", true), ...parts]);
  if (hadFocus) byId("books").querySelector('[aria-pressed="true"]')?.focus({ preventScroll: true });
}

// What is left of an answer when the current run is not known: the other runs, and the reason.
function withoutCurrentRun(answer, reason) {
  const others = (chart) => ({
    ...chart,
    headline: null,
    trend: null,
    lines: chart.lines.filter((line) => line.run !== DATA.current),
  });
  const notices = [{ kind: "bad", heading: "There is no run for these settings.", text: reason }];
  return {
    runs: answer?.runs ?? [],
    charts: (answer?.charts ?? []).map(others),
    notices,
    pinned: answer?.pinned,
    footnotes: [],
    accounts: null,
    books: null,
  };
}
