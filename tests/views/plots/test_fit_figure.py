import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")

MODEL = {"Y": {"equation": "Y[-1] + g", "value": 0.1, "unit": "share"}, "g": 0.02}
DATA = """
[[data]]
target = "Y"
path = { 2010 = 0, 2021 = 0.11, 2022 = 0.12, 2024 = 0.19 }
source = "A survey"
"""
OTHER = '[[data]]\ntarget = "Y"\npath = { 2030 = 0.9 }\nlabel = "Another model"'


def points(axes, label):
    (line,) = [line for line in axes.lines if line.get_label() == label]
    return dict(zip(line.get_xdata(), line.get_ydata()))


def words(figure):
    return " ".join(" ".join(text.get_text() for text in [*figure.texts, *figure.legends[0].texts]).split())


def test_data_are_drawn_beside_runs_and_fans_with_their_labels_and_sources(toy):
    file = toy(f"[uncertainty]\ng = {{ uniform = [0, 0.03] }}\n{DATA}{OTHER}", **MODEL)
    figure = define_cli.plot([file, define_cli.ensemble(file, 20, jobs=1)], variables=["Y"])
    (axes,) = figure.axes
    assert points(axes, "Observed") == pytest.approx({2021: 11, 2022: 12, 2024: 19})
    assert points(axes, "Another model") == {2030: 90} and axes.get_ylim()[1] > 90
    assert "Observed: A survey." in words(figure) and "Another model" in words(figure)
    assert "Observed" not in words(define_cli.plot(file, vs=toy(file="base.toml"), variables=["Y"]))


def test_a_fit_and_its_file_are_drawn_with_the_misses(toy):
    found = define_cli.fit(toy(DATA, **MODEL), "g", until=2022)
    found.save("fitted.toml")
    for source in found, "fitted.toml":
        figure = define_cli.plot(source)
        assert points(figure.axes[1], "Observed") == pytest.approx({2021: 0, 2022: 0, 2024: -5}, abs=1e-6)
        assert "Held out: after 2022" in words(figure)
    assert "Run minus data" not in [axes.get_title("left") for axes in define_cli.plot({"extends": "fitted.toml"}).axes]
