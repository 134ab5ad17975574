// Draws the server's answers: the charts with their headline numbers, the books, and the notices.

function noticeOf({ kind, heading, text, details, more = "Details" }) {
  const folded = details && html("details", {}, html("summary", {}, more), details);
  return html("div", { className: `notice ${kind}` }, heading && html("b", {}, `${heading} `), `${text} `, folded);
}

// The large figure is of the kind that the chart shows: the level, or else the difference from the baseline.
function headlineOf({ headline }, runs, view) {
  if (!headline) return html("div.headline", {}, html("b.none", {}, "–"));
  const { level, unit, difference, pinned } = headline;
  const leading = (view !== "levels" && difference) || level;
  const when = ({ year }) => `in\u00a0${year}`;
  const whenElse = (figure) => (figure.year === leading.year ? "" : ` ${when(figure)}`);
  const bold = ({ text }) => html("b", {}, withMinus(text));
  const versus = () =>
    /[1-9]/.test(difference.text)
      ? [bold(difference), ` vs baseline${whenElse(difference)}`]
      : [`same as baseline${whenElse(difference)}`];
  const [caption, other] =
    leading === level
      ? [unit, difference && versus()]
      : [
          `${/(%|pp)$/.test(difference.text) ? "" : unit} vs baseline`,
          ["level ", bold(level), `${unit.startsWith("%") ? "" : " "}${unit}${whenElse(level)}`],
        ];
  const pin = pinned && `pinned ${withMinus(pinned.text)}${whenElse(pinned)}`;
  return html(
    "div.headline",
    {},
    html("b.value", {}, withMinus(leading.text)),
    html("span.aside", {}, ` ${caption} ${when(leading)}`),
    html(
      "span.comparisons",
      {},
      other && html("span.against", {}, ...other),
      pin && html("span.against", { style: { color: runs[1].colour } }, pin),
    ),
  );
}

// `spread` holds the bands of this same answer, once they have come.
function drawCharts(answer, spread, view, onPick) {
  const charts = answer.charts.map((chart) => {
    const fan = spread?.charts.find((other) => other.name === chart.name);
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
      html("span.aside.axis", {}, view === "percent" ? "Difference, % of baseline" : `Difference, ${chart.unit}`);
    const drawing = drawChart(chart, answer.runs, (year, run) => onPick({ name: chart.name, year, run }));
    return html(
      "figure",
      {},
      html("figcaption", { title: chart.title }, html("span", {}, chart.title), name),
      headlineOf(chart, answer.runs, view),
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
  byId("books").replaceChildren(...[menu("Diagrams", false), menu("Matrices", true), ...parts].filter(Boolean));
  if (hadFocus) byId("books").querySelector('[aria-pressed="true"]')?.focus();
}

// What is left of an answer when the current run is not known: the other runs, and the reason.
function withoutCurrentRun(answer, reason) {
  const others = (chart) => ({
    ...chart,
    headline: null,
    lines: chart.lines.filter((line) => line.run !== DATA.current),
  });
  const notices = [{ kind: "bad", heading: "There is no run for these settings.", text: reason }];
  return {
    runs: answer?.runs ?? [],
    charts: (answer?.charts ?? []).map(others),
    notices,
    footnotes: [],
    accounts: null,
    books: null,
  };
}
