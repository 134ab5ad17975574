"""Reads values back from what a page has drawn, as an eye would: from the lines and the labels of the axes."""

import numpy as np

_GEOMETRY = """plot => ({
    years: [...plot.querySelectorAll(".year")].map(label => [parseFloat(label.style.left), label.textContent]),
    levels: [...plot.querySelectorAll(".level")].map(line => [parseFloat(line.style.top), line.textContent]),
    paths: [...plot.querySelectorAll("path")].map(path =>
        [path.getAttribute("class"), +path.dataset.run, +path.getAttribute("opacity"), path.getAttribute("d")]),
    points: [...plot.querySelectorAll(".observed")].map(({ style }) => [parseFloat(style.left), parseFloat(style.top)]),
    data: [...plot.querySelectorAll(".datum")].map(({ style }) => [parseFloat(style.left), parseFloat(style.top)]),
    starts: [...plot.querySelectorAll(".start")].map(({ style }) => parseFloat(style.left)),
})"""


def number(text):
    return float(text.replace("−", "-").replace(",", ""))


class Drawn:
    """One chart. `precision` is a ten-thousandth of its height, and `top` and `bottom` are its axis's ends."""

    def __init__(self, figure):
        self._found = found = figure.locator(".plot").evaluate(_GEOMETRY)
        self._year, self._value = (
            np.poly1d(np.polyfit([place for place, _ in labels], [number(text) for _, text in labels], 1))
            for labels in (found["years"], found["levels"])
        )
        self.top, self.bottom = self._value(0), self._value(100)
        self.precision = 1e-4 * (self.top - self.bottom)
        self.points = dict(map(self._read, found["points"]))
        self.data = dict(map(self._read, found["data"]))
        self.starts = [round(self._year(place)) for place in found["starts"]]

    def _read(self, point):
        return round(self._year(float(point[0]))), self._value(float(point[1]))

    def _paths(self, kind, run, faint):
        return [
            [self._read(point.split(",")) for point in d.replace("h0", "").replace("M", "L").split("L")[1:]]
            for found, place, opacity, d in self._found["paths"]
            if (found, place, opacity < 1) == (kind, run, faint)
        ]

    def line(self, run, faint=False):
        """Values by year; empty if the run has no such line."""
        return {year: value for path in self._paths("line", run, faint) for year, value in path}

    def bands(self, run, year):
        """The ends of each band in a year, widest first."""
        return [[value for at, value in path if at == year] for path in self._paths("band", run, False)]

    def shows(self, run, series):
        """Whether a run's full line is a pandas series."""
        line = self.line(run)
        return list(line) == list(series.index) and np.allclose(list(line.values()), series, 0, self.precision)


def chart(page, title, within="main"):
    return Drawn(
        page.locator(f"{within} figure:has(.plot)").filter(has=page.locator("figcaption", has_text=title)).first
    )


def flows(figure):
    """A Sankey diagram's or a network's flows by their ends, from what it says on hovering over each."""
    texts = figure.locator(".flow title, .arrow title").all_text_contents()
    return {tuple(ends.split(" → ")): number(size.split()[0]) for ends, _, size in (t.rpartition(": ") for t in texts)}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
