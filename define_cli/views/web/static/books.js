// A run's books in one year: the network of industries, the Sankey diagrams and the matrices. books.py makes them.

const MOST_COLUMNS_ON_PAPER = 13;

// Each figure comes with its `kind` and `title`.
function drawBooks(books, year) {
  const place = books.years.indexOf(year);
  const lost = () =>
    year > books.until &&
    html("p.notice.bad", {}, `These figures mean nothing: the run collapses in ${books.until + 1}.`);
  const figure = (kind, title, unit, content) => ({
    kind,
    title,
    draw: () => {
      const drawn = captioned(`${title}, ${year}`, unit, lost(), ...content());
      drawn.dataset.name = `${kind} ${title}`;
      return drawn;
    },
  });
  return [
    ...books.networks.map((network) =>
      figure("network", "Network of industries", network.unit, () => drawNetwork(network, place)),
    ),
    ...books.sankeys.map((diagram) => figure("sankey", diagram.title, diagram.unit, () => drawSankey(diagram, place))),
    ...books.matrices.map((matrix) => figure("matrix", matrix.title, matrix.unit, () => drawMatrix(matrix, place))),
  ];
}

function drawMatrix(matrix, place) {
  const row = (title, r) => {
    const cell = (text, c) => html("td", { title: matrix.formulas[r]?.[c] ?? "" }, withMinus(text));
    const cells = matrix.values[place][r].split("|").map(cell);
    return html(r < matrix.formulas.length ? "tr" : "tr.sum", {}, html("th", { scope: "row" }, title), ...cells);
  };
  const head = html("thead", {}, html("tr", {}, ...matrix.header.map((title) => html("th", { scope: "col" }, title))));
  const table = html("table.matrix", {}, head, html("tbody", {}, ...matrix.rows.map(row)));
  if (matrix.header.length <= MOST_COLUMNS_ON_PAPER) return [html("div.scroll", {}, table)];
  const note = "This matrix is too wide for paper. `define matrix` writes it as CSV or LaTeX.";
  return [html("div.scroll.screen-only", {}, table), html("p.aside.print-only", {}, note)];
}
