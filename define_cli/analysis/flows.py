"""A run's matrices as flows between nodes, for Sankey diagrams and the network of industries.

Each entry of a matrix is one link. Its sign sets the direction, so no flow is negative, and nothing is shared out by
assumption. The matrix's kind says what the ends are: in a transactions matrix a negative entry runs from its column,
which pays, to its row, and a positive one from its row to its column, which receives.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from define_cli.analysis.pooling import MOST_INDUSTRIES, MatrixSeries, industries_of, pooled_series
from define_cli.engine.language.expr import Ref, refs, substitute
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Matrix
from define_cli.result.result import Result

_ROUNDING = 1e-12

Place = tuple[int, int]


class FlowNode(NamedTuple):
    """A node of a diagram. Flows run from tier 0 to higher tiers. `is_column` marks a sector, not a transaction."""

    tier: int
    title: str
    is_column: bool


class Link(NamedTuple):
    """A flow between two nodes. `values` has its size in each year: 0 where the entry is zero or flows backwards."""

    source: FlowNode
    target: FlowNode
    values: Array


class FlowDiagram(NamedTuple):
    """One Sankey diagram for all `years`. `pooled` counts the industries that share one node."""

    kind: str
    title: str
    unit: str
    years: range
    links: list[Link]
    pooled: int = 0


class IndustryNetwork(NamedTuple):
    """The largest industries of an input-output matrix, with a value for each year after the base year.

    `sales` is keyed by the places of seller and buyer in `industries`. `left_out` counts the smaller industries. Where
    the matrix has groups, such as areas, none is left out, and `pooled` counts those that share their group's node.
    """

    unit: str
    industries: list[str]
    outputs: list[Array]
    sales: dict[tuple[int, int], Array]
    left_out: int
    pooled: int = 0


class _Entry(NamedTuple):
    """A matrix entry's values, with its link's source and target when it is positive and when it is negative."""

    positive: tuple[FlowNode, FlowNode]
    negative: tuple[FlowNode, FlowNode]
    values: Array


def flow_diagrams(result: Result) -> list[FlowDiagram]:
    """A diagram for each matrix of flows, drawn as its kind says. A balance sheet has none."""
    matrices = result.model.matrices
    has_balances = any(matrix.kind == "physical-flow" for matrix in matrices)
    found: list[FlowDiagram] = []
    for matrix in matrices:
        # Stocks in different units cannot share a diagram, and the physical flows already show what moves them.
        stocks = matrix.kind == "physical-stock-flow" and not matrix.unit
        if matrix.kind in _DRAWN and not (stocks and has_balances):
            series = pooled_series(result, matrix)
            cells, draw = _flows_of(series), _balances if stocks else _DRAWN[matrix.kind]
            diagrams = draw(series.matrix, cells, result.history.years[1:]) if cells else ()
            found += [diagram._replace(pooled=sum(series.pools.values())) for diagram in diagrams]
    return found


def industry_networks(result: Result) -> list[IndustryNetwork]:
    """A network for each input-output matrix. An industry's output is all that its row sells, final demand included."""
    found = []
    for matrix in filter(industries_of, result.model.matrices):
        grouped = any(line.group for line in matrix.columns)
        # Without groups, one more line takes all the small industries, and is left out.
        series = pooled_series(result, matrix, MOST_INDUSTRIES + (not grouped))
        rows, columns = ([line.title for line in lines] for lines in (series.matrix.rows, series.matrix.columns))
        kept = [title for title in industries_of(series.matrix) if grouped or title not in series.pools]
        cells, zero, pooled = _flows_of(series), np.zeros(len(result.years) - 1), sum(series.pools.values())
        outputs = [sum((v for (r, _), v in cells.items() if rows[r] == title), zero) for title in kept]
        sales = {
            (kept.index(rows[r]), kept.index(columns[c])): values
            for (r, c), values in cells.items()
            if rows[r] in kept and columns[c] in kept
        }
        found.append(IndustryNetwork(matrix.unit, kept, outputs, sales, pooled * (not grouped), pooled * grouped))
    return found


def _flows_of(series: MatrixSeries) -> dict[Place, Array]:
    """Each entry that is a flow, in the years after the base year."""
    matrix = series.matrix
    return {(r, c): series.values[1:, r, c] for r, c in matrix.cells if not _is_opening_stock(matrix, (r, c))}


def _is_opening_stock(matrix: Matrix, place: Place) -> bool:
    """Whether an entry is last year's value of its column's total, which is no flow."""
    total = matrix.columns[place[1]].total
    closing = total.expr if total and matrix.kind == "physical-stock-flow" else None
    return (
        closing is not None and bool(refs(closing)) and matrix.cells[place].expr == substitute(closing, _a_year_earlier)
    )


def _a_year_earlier(ref: Ref) -> Ref:
    return Ref(ref.name, ref.lag + 1)


def _transfers(matrix: Matrix, cells: Mapping[Place, Array], years: range) -> Iterator[FlowDiagram]:
    """The diagram of a transactions matrix: from the columns that pay, through each row, to those that receive."""
    entries = []
    for (r, c), values in cells.items():
        row, column = FlowNode(1, matrix.rows[r].title, False), matrix.columns[c].title
        entries.append(_Entry((row, FlowNode(2, column, True)), (FlowNode(0, column, True), row), values))
    yield FlowDiagram(matrix.kind, matrix.title, matrix.unit, years, _links(entries))


def _balances(matrix: Matrix, cells: Mapping[Place, Array], years: range) -> Iterator[FlowDiagram]:
    """A diagram for each column, since each has its own unit: the rows that flow in, and those that flow out."""
    for n, column in enumerate(matrix.columns):
        hub = FlowNode(1, column.title, True)
        entries = [
            _Entry(
                (FlowNode(0, matrix.rows[r].title, False), hub), (hub, FlowNode(2, matrix.rows[r].title, False)), values
            )
            for (r, c), values in cells.items()
            if c == n
        ]
        if entries:
            yield FlowDiagram("physical-flow", f"{matrix.title}: {column.title}", matrix.unit, years, _links(entries))


def _deliveries(matrix: Matrix, cells: Mapping[Place, Array], years: range) -> Iterator[FlowDiagram]:
    """The diagram of an input-output matrix: from the row that sells to the column that buys."""
    rows, columns = ([line.title for line in lines] for lines in (matrix.rows, matrix.columns))

    def ends(source: str, target: str) -> tuple[FlowNode, FlowNode]:
        return FlowNode(0, source, source in columns), FlowNode(1, target, target in columns)

    entries = [_Entry(ends(rows[r], columns[c]), ends(columns[c], rows[r]), values) for (r, c), values in cells.items()]
    yield FlowDiagram(matrix.kind, matrix.title, matrix.unit, years, _links(entries))


def _links(entries: list[_Entry]) -> list[Link]:
    """A link for each direction in which an entry ever flows. Rounding error does not count as a flow."""
    sizes = np.abs([entry.values for entry in entries])
    noise = _ROUNDING * np.where(np.isfinite(sizes), sizes, 0.0).max(axis=0)
    links = []
    for entry in entries:
        for ends, values in (entry.positive, entry.values), (entry.negative, -entry.values):
            flowing = np.isfinite(values) & (values > noise)
            if flowing.any():
                links.append(Link(*ends, np.where(flowing, values, 0.0)))
    return links


_DRAWN: dict[str, Callable[[Matrix, Mapping[Place, Array], range], Iterator[FlowDiagram]]] = {
    "transactions": _transfers,
    "physical-stock-flow": _transfers,
    "physical-flow": _balances,
    "input-output": _deliveries,
}
