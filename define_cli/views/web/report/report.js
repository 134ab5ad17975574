// Fills the report with its charts, and with the books of the run and the year that the reader picks.

const nameTag = (chart) => chart.name !== chart.title && html("code.name", {}, ` ${chart.name}`);

// Three abreast, unless that would leave one chart alone in the last row.
const columnsFor = (count) => (count <= 2 || count === 4 ? 2 : count % 3 === 1 && count % 4 !== 1 ? 4 : 3);

function drawGroups(view) {
  for (const group of document.querySelectorAll("[data-group]")) {
    const views = DATA.groups[group.dataset.group];
    const charts = (views[view] ?? views.levels).filter((chart) => chart.lines.length || chart.bands);
    const figure = (chart) => {
      const made = captioned(chart.title, chart.unit, drawChart(chart, DATA.runs));
      made.firstChild.append(nameTag(chart) || "");
      return made;
    };
    const figures = charts.length ? charts.map(figure) : [html("p", {}, "There is nothing to draw here.")];
    const base = view in views && view !== "levels" ? [html("b", {}, `Against ${DATA.runs[0].name}:`)] : [];
    group.querySelector(".charts").style.setProperty("--columns", columnsFor(charts.length));
    group.querySelector(".charts").replaceChildren(...figures);
    group.querySelector(".legend").replaceChildren(...base, ...legendOf(charts, DATA.runs));
    for (const button of group.querySelectorAll(".switch button")) button.ariaPressed = button.value === view;
  }
}

// Shows the books of the picked run, in the year nearest to `wanted` that they have.
function showBooks(wanted) {
  const books = DATA.books[byId("run").value];
  const year = books.years.reduce((best, other) => (Math.abs(other - wanted) < Math.abs(best - wanted) ? other : best));
  byId("year").replaceChildren(...books.years.map((choice) => new Option(choice, choice, false, choice === year)));
  Object.assign(byId("slider"), { min: 0, max: books.years.length - 1, value: books.years.indexOf(year) });
  byId("slider").ariaValueText = year;
  byId("shown").textContent = `${DATA.runs[byId("run").value].name} in ${year}.`;
  redraw(
    byId("figures"),
    drawBooks(books, year).map((figure) => figure.draw()),
  );
}

for (const button of document.querySelectorAll(".switch button")) button.onclick = () => drawGroups(button.value);
drawGroups("levels");

if (byId("figures")) {
  byId("run").onchange = byId("year").onchange = () => showBooks(Number(byId("year").value));
  byId("slider").oninput = () => showBooks(DATA.books[byId("run").value].years[byId("slider").value]);
  byId("run").selectedIndex = Math.min(1, byId("run").length - 1); // the first policy, rather than the base
  showBooks(Math.min(DATA.year, DATA.books[byId("run").value].until));
}

// Paper has nothing to unfold, so long lists are printed whole.
addEventListener("beforeprint", () => document.querySelectorAll("details.more").forEach((list) => (list.open = true)));
