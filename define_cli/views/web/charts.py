"""The numbers that the report's script draws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from define_cli.analysis.flows import Network, Node, networks
from define_cli.analysis.panels import Curve, Panel, change
from define_cli.result.result import Result
from define_cli.views.drawing import COLOURS, axis_unit, colour, dashes, flat_range, plain
from define_cli.views.numbers import factor

_NEUTRAL = "#8A8F98"
_READING = {
    "transactions": "Who pays is on the left, what for in the middle, and who receives on the right.",
    "physical-flow": "What enters is on the left, and what leaves or is stored on the right.",
    "physical-stock-flow": "Stocks that lose are on the left, and stocks that gain on the right.",
    "input-output": "Who sells or earns is on the left, and who buys or pays on the right.",
}


def data(names: Sequence[str], panels: Sequence[Panel], results: Mapping[int, Result]) -> dict[str, Any]:
    """`results` holds the runs that have matrices to draw, by their place."""
    runs = [
        {
            "name": plain(name),
            "colour": colour(n),
            "dash": ",".join(f"{2 * length:g}px" for length in dashes(n)) or "solid",
            "diagrams": [_diagram(network) for network in networks(results[n])] if n in results else None,
        }
        for n, name in enumerate(names)
    ]
    return {"runs": runs, "charts": [_chart(panel) for panel in panels]}


def _chart(panel: Panel) -> dict[str, Any]:
    first, *others = panel.curves
    changes = [change(first, curve) for curve in others] if first.run == 0 else []
    return {
        "title": plain(panel.title),
        "levels": _view(panel.curves, panel.unit, False),
        "changes": _view(changes, panel.unit, True) if changes else None,
    }


def _view(curves: Sequence[Curve], unit: str, is_change: bool) -> dict[str, Any]:
    scaled = [curve.values * factor(unit) for curve in curves]
    lines = [
        {"run": curve.run, "x": list(curve.years), "y": [v if math.isfinite(v) else None for v in values.tolist()]}
        for curve, values in zip(curves, scaled)
    ]
    return {"unit": plain(axis_unit(unit, is_change)), "range": flat_range(scaled), "lines": lines}


def _diagram(network: Network) -> dict[str, Any]:
    nodes = list(dict.fromkeys(node for link in network.links for node in (link.source, link.target)))
    places = {node: n for n, node in enumerate(nodes)}
    holders = list(dict.fromkeys(_holder(node) for node in nodes if node.is_column))
    hues = COLOURS[:-1]  # labels are black

    def hue(node: Node) -> str:
        return hues[holders.index(_holder(node)) % len(hues)] if node.is_column else _NEUTRAL

    pooled = f" The {network.pooled} industries that sell least are drawn as one." if network.pooled else ""
    return {
        "title": plain(network.title),
        "unit": plain(network.unit),
        "reading": _READING[network.kind] + pooled,
        "first": network.years[0],
        "last": network.years[-1],
        "nodes": [{"title": plain(node.title), "tier": node.tier, "colour": hue(node)} for node in nodes],
        "links": [
            {
                "source": places[link.source],
                "target": places[link.target],
                "colour": hue(link.source if link.source.is_column else link.target),
                "values": link.values.tolist(),
            }
            for link in network.links
        ],
    }


def _holder(node: Node) -> str:
    """A sector's current and capital accounts share a colour."""
    return node.title.removesuffix(", current").removesuffix(", capital")
