"""A run's matrices, Sankey diagrams and network of industries as the numbers that static/books.js draws."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from define_cli.analysis.flows import FlowDiagram, FlowNode, IndustryNetwork, flow_diagrams, industry_networks
from define_cli.analysis.tabulation import Tabulation
from define_cli.engine.language.operations import Array
from define_cli.result.result import Result
from define_cli.views.drawing import COLOURS, plain

_HUES = COLOURS[:-1]  # labels are black
_NEUTRAL = "#8A8F98"
_HOW_TO_READ = {
    "transactions": "Who pays is on the left, what for in the middle, and who receives on the right.",
    "physical-flow": "What enters is on the left, and what leaves or is stored on the right.",
    "physical-stock-flow": "Stocks that lose are on the left, and stocks that gain on the right.",
    "input-output": "Who sells or earns is on the left, and who buys or pays on the right.",
}


def books(result: Result, years: Sequence[int]) -> dict[str, Any]:
    """A run's books for books.js. Every list of values has one for each of `years`, which follow the base year."""
    places = [year - result.years[1] for year in years]
    return {
        "years": list(years),
        "until": result.meaningful_until,
        "networks": [_network(network, places, result) for network in industry_networks(result)],
        "sankeys": [_sankey(diagram, places) for diagram in flow_diagrams(result)],
        "matrices": [_matrix([Tabulation(result, m.name, year) for year in years]) for m in result.model.matrices],
    }


def _values(values: Array, places: Sequence[int]) -> list[float]:
    return [float(f"{value:.7g}") for value in np.nan_to_num(values[list(places)], posinf=0, neginf=0).tolist()]


def _matrix(each_year: Sequence[Tabulation]) -> dict[str, Any]:
    matrix, tables = each_year[0].brief.matrix, [tabulation.table() for tabulation in each_year]
    return {
        "title": plain(matrix.title),
        "unit": plain(matrix.unit),
        "header": [plain(title) for title in tables[0].header],
        "rows": [plain(cells[0]) for cells in tables[0].rows],
        "formulas": each_year[0].brief.formulas(),
        # A row is one text, which takes half the room of a list.
        "values": [["|".join(cells[1:]) for cells in table.rows] for table in tables],
    }


def _network(network: IndustryNetwork, places: Sequence[int], result: Result) -> dict[str, Any]:
    """The network of industries. One scale serves the whole run, so that an industry's growth is visible."""
    shown = result.model.shown(result.years[1:])
    scaling = [year - result.years[1] for year in shown if year <= max(result.meaningful_until, shown[0])]

    def largest(series: Iterable[Array]) -> float:
        return max((value for values in series for value in _values(values, scaling)), default=0.0)

    left_out = f" The {network.left_out} industries that sell least are left out." if network.left_out else ""
    if network.pooled:
        left_out = (
            f" Colours are groups, within which the smaller industries ({network.pooled} in all) are drawn as one."
        )
    # A node's title ends in its group, such as its area.
    groups = list(dict.fromkeys(line.group for m in result.model.matrices for line in m.columns if line.group))

    def hue(n: int, title: str) -> str:
        return _HUES[next((k for k, group in enumerate(groups) if title.endswith(group)), n) % len(_HUES)]

    return {
        "unit": plain(network.unit),
        "reading": f"A circle's area is an industry's output, on one scale for all years of this run. "
        f"Arrows run from seller to buyer.{left_out}",
        "largestOutput": largest(network.outputs),
        "largestSale": largest(network.sales.values()),
        "largestTrade": largest(values for (seller, buyer), values in network.sales.items() if seller != buyer),
        "nodes": [
            {"title": plain(title), "colour": hue(n, title), "values": _values(output, places)}
            for n, (title, output) in enumerate(zip(network.industries, network.outputs))
        ],
        "links": [
            {"source": seller, "target": buyer, "values": _values(values, places)}
            for (seller, buyer), values in network.sales.items()
        ],
    }


def _sankey(diagram: FlowDiagram, places: Sequence[int]) -> dict[str, Any]:
    nodes = list(dict.fromkeys(node for link in diagram.links for node in (link.source, link.target)))
    numbers = {node: n for n, node in enumerate(nodes)}
    holders = list(dict.fromkeys(_holder(node) for node in nodes if node.is_column))

    def hue(node: FlowNode) -> str:
        return _HUES[holders.index(_holder(node)) % len(_HUES)] if node.is_column else _NEUTRAL

    pooled = f" The {diagram.pooled} industries that sell least are drawn as one." if diagram.pooled else ""
    return {
        "title": plain(diagram.title),
        "unit": plain(diagram.unit),
        "reading": _HOW_TO_READ[diagram.kind] + pooled,
        "nodes": [{"title": plain(node.title), "tier": node.tier, "colour": hue(node)} for node in nodes],
        "links": [
            {
                "source": numbers[link.source],
                "target": numbers[link.target],
                "colour": hue(link.source if link.source.is_column else link.target),
                "values": _values(link.values, places),
            }
            for link in diagram.links
        ],
    }


def _holder(node: FlowNode) -> str:
    """The sector that a node belongs to. A sector's current and capital accounts share a colour."""
    return node.title.removesuffix(", current").removesuffix(", capital")
