import io
import xml.etree.ElementTree as ET
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from PIL import Image

import define_cli
from define_cli import plot
from define_cli.errors import DefineNote, DefineWarning
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble
from define_cli.result.studies.front import Front
from define_cli.result.studies.study import Measure
from define_cli.result.studies.sweep import Sweep
from define_cli.views.drawing import MOST_RUNS, colour, dashes
from define_cli.views.plots.figure import row_lengths

YEARS = range(2020, 2024)
SPREAD = np.arange(20.0).reshape(5, 4) / 100


@pytest.fixture(scope="module")
def base():
    return define_cli.run("baseline")


@pytest.fixture(scope="module")
def tax():
    return define_cli.run("carbon_tax")


def table(label, values, unit="Gt", years=YEARS, title="Stuff"):
    return Run(label, years, {"X": np.array(values, dtype=float)}, {"X": (unit, title)})


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


def legend(figure):
    (only,) = figure.legends
    return [text.get_text() for text in only.get_texts()]


def ticks(figure):
    figure.draw_without_rendering()
    axes = figure.axes[0]
    low, high = axes.get_ylim()
    return {t.get_position()[1]: t.get_text() for t in axes.get_yticklabels() if low <= t.get_position()[1] <= high}


def test_each_indicator_has_a_panel_and_each_run_a_line(base, tax):
    figure = plot([base, tax])
    assert [axes.get_title("left") for axes in figure.axes] == list(base.indicators.values())
    assert legend(figure) == ["Baseline", "Carbon tax", "Policy starts (2024)"]
    panels = dict(zip(base.indicators, figure.axes))
    assert [panels[name].get_ylabel() for name in ("TEMP", "ur", "Y")] == ["°C", "%", "US$ trillion"]
    for run in base, tax:
        assert list(lines(panels["TEMP"])[run.label].get_xdata()) == list(run.years)
        assert np.array_equal(lines(panels["TEMP"])[run.label].get_ydata(), run.series("TEMP"))
        assert np.array_equal(lines(panels["ur"])[run.label].get_ydata(), 100 * run.series("ur"))


def test_differences_of_rates_are_in_percentage_points(base, tax):
    figure = plot(tax, vs=base, variables=["def", "TEMP"])
    rate, warming = figure.axes
    assert (rate.get_ylabel(), warming.get_ylabel()) == ("percentage points", "°C")
    assert lines(rate)["carbon_tax"].get_ydata() == pytest.approx(100 * (tax.series("def") - base.series("def")))
    assert lines(warming)["carbon_tax"].get_ydata()[-1] == pytest.approx(2.55 - 3.19, abs=0.01)
    assert figure.legends[0].get_title().get_text() == "Difference from Baseline"


def test_differences_are_matched_by_year():
    later = table("later", [10, 20, 30, 40], years=range(2022, 2026))
    with pytest.warns(DefineWarning, match="years that both have: 2022-2023"):
        (axes,) = plot(later, vs=table("base", [1, 2, 3, 4])).axes
    assert lines(axes)["later"].get_xydata().tolist() == [[2022, 7], [2023, 16]]


def test_two_units_never_share_an_axis_or_a_difference():
    runs = [table("a", [1, 2, 3, 4]), table("b", [5, 6, 7, 8], "EJ")]
    assert [(axes.get_ylabel(), list(lines(axes))) for axes in plot(runs).axes] == [("Gt", ["a"]), ("EJ", ["b"])]
    with pytest.raises(define_cli.InputError, match="do not both have X in one unit"):
        plot(runs[0], vs=runs[1])


def test_a_name_with_two_meanings_has_both_in_its_title():
    (axes,) = plot(["simple/baseline", "pc/baseline"], variables="r").axes
    assert axes.get_title("left").replace("\n", " ") == "Profit rate / Interest rate"


def test_a_table_without_units_takes_those_of_the_run_beside_it(base):
    bare = Run("bare", base.years, {"ur": base.series("ur")}, {})
    (axes,) = plot([base, bare]).axes
    assert np.array_equal(lines(axes)["bare"].get_ydata(), 100 * base.series("ur"))


def test_rounding_error_is_not_drawn_as_a_swing():
    steady = table("steady", [0.3, 0.1 + 0.2, 0.3, 0.1 + 0.2])
    assert plot(steady).axes[0].get_ylim() == pytest.approx((0.27, 0.33))
    (axes,) = plot(steady, vs=table("base", [0.3] * 4)).axes
    assert not lines(axes)["steady"].get_ydata().any()


@pytest.mark.parametrize(
    "values",
    [[1000.001, 1000.004], [0, 3e-7], [-2e12, 5e12], [1e10, 1.00001e10], [0.25, 0.75], [-40_000, 25_000], [0, 2e-4]],
)
def test_each_tick_shows_its_whole_value(values):
    figure = plot(table("a", values, years=[2020, 2021]))
    shown = ticks(figure)
    assert len(shown) >= 2
    for value, text in shown.items():
        assert float(text.replace("−", "-").replace(",", "")) == pytest.approx(value, abs=1e-6 * np.ptp(values))
    assert not figure.axes[0].yaxis.get_offset_text().get_text()


def test_a_value_between_gaps_gets_a_dot():
    (axes,) = plot(table("a", [1, np.nan, 2, 3])).axes
    assert lines(axes)["a"].get_markevery() == [True, False, False, False]


def test_no_two_runs_look_alike():
    assert len({(colour(n), dashes(n)) for n in range(MOST_RUNS)}) == MOST_RUNS
    with pytest.raises(define_cli.InputError, match="limit of 35"):
        plot([table(str(n), [1, 2, 3, n]) for n in range(MOST_RUNS + 1)])


def test_scenarios_of_one_name_are_told_apart_by_label():
    assert legend(plot(["pc/baseline", "3io-pc/baseline"], variables="Y")) == ["pc/baseline", "3io-pc/baseline"]


def test_users_text_stays_text(folder):
    text = r"_$\nosuch{$ <b>&"
    figure = plot(table(text + "\x1b", [1, 2, 3, 4], unit=text, title=text), "a.svg")
    assert legend(figure) == [text + r"\x1b"]
    assert figure.axes[0].get_title("left") == figure.axes[0].get_ylabel() == text
    assert ET.parse("a.svg").getroot().tag.endswith("svg")
    figure.savefig(io.BytesIO())  # as mathematics, the text would not parse


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_bytes_depend_on_neither_the_date_nor_the_users_style(folder, monkeypatch, suffix, start):
    run = table("a", [1, 2, 3, 4])
    plot(run, f"a.{suffix}")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000000000")
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.facecolor": "red"}):
        plot(run, f"b.{suffix}")
        assert matplotlib.rcParams["font.size"] == 30
    first, second = ((folder / f"{name}.{suffix}").read_bytes() for name in "ab")
    assert first.startswith(start)
    assert first == second


def test_a_notebook_can_show_the_figure():
    assert Image.open(io.BytesIO(plot(table("a", [1, 2, 3, 4]))._repr_png_())).format == "PNG"


def named(label):
    return {"label": label, "overrides": (), "diagnostics": [], "caveats": [], "sources": []}


def ensemble(effects, quantiles=(0.05, 0.25, 0.5, 0.75, 0.95)):
    values = SPREAD[: len(quantiles)]
    levels, changes = ({"ur": Measure("Unemployment", "share", v)} for v in (values, values - 1))
    return Ensemble(
        "base" * effects, 1000, YEARS, quantiles, levels, changes if effects else {}, about={}, **named("tax")
    )


def band(collection):
    x, y = collection.get_paths()[0].vertices.T
    return np.array([[y[x == year].min() for year in YEARS], [y[x == year].max() for year in YEARS]])


def test_an_ensemble_is_a_fan_of_its_quantiles():
    figure = plot(ensemble(effects=False))
    (axes,) = figure.axes
    outer, inner = map(band, axes.collections)
    assert outer == pytest.approx(100 * SPREAD[[0, 4]])
    assert inner == pytest.approx(100 * SPREAD[[1, 3]])
    assert lines(axes)["tax"].get_ydata() == pytest.approx(100 * SPREAD[2])
    assert legend(figure) == ["tax: median of 1,000 members", "5–95% of members", "25–75% of members"]


def test_an_ensemble_shows_its_effects_unless_levels_are_wanted():
    figure = plot(ensemble(effects=True))
    assert figure.axes[0].get_ylabel() == "percentage points"
    assert lines(figure.axes[0])["tax"].get_ydata() == pytest.approx(100 * (SPREAD[2] - 1))
    assert "from base" in figure.legends[0].get_title().get_text()
    assert plot(ensemble(effects=True), levels=True).axes[0].get_ylabel() == "%"
    single = Run("one", YEARS, {"ur": SPREAD[0]}, {"ur": ("share", "Unemployment")})
    with pytest.warns(DefineNote, match="levels are drawn"):
        (axes,) = plot([ensemble(effects=True), single]).axes
    assert lines(axes)["tax"].get_ydata() == pytest.approx(100 * SPREAD[2])


def test_a_line_is_called_the_median_only_if_it_is():
    figure = plot(ensemble(effects=False, quantiles=(0.1, 0.66, 0.9)))
    assert lines(figure.axes[0])["tax"].get_ydata() == pytest.approx(100 * SPREAD[1])
    assert legend(figure) == ["tax: 66% quantile of 1,000 members", "10–90% of members"]
    assert legend(plot(ensemble(effects=False, quantiles=(0.1, 0.9)))) == ["tax: 1,000 members", "10–90% of members"]


def test_quantiles_are_not_subtracted():
    with pytest.raises(define_cli.InputError, match="same draws"):
        plot(ensemble(effects=False), vs=table("base", [1, 2, 3, 4]))


def sweep(axes, values, broke=0, strayed=0):
    values = np.array(values, dtype=float)
    flags = {"broke down in": broke, "out of range": strayed, "inconsistent": 0}
    return Sweep(
        {name: Measure(f"Input {name}", "share", np.array(points, dtype=float)) for name, points in axes.items()},
        {"ur@2050": Measure("Unemployment in 2050", "share", values)},
        {name: np.broadcast_to(flag, values.shape) for name, flag in flags.items()},
        about={},
        **named("grid"),
    )


def test_a_sweep_over_one_input_is_a_line_with_its_broken_points_marked():
    figure = plot(sweep({"a": [4, 3, 2, 1]}, [np.nan, 0.3, 0.2, 0.1], [2040, 2060, 0, 0], [0, 0, 1, 0]), variables="ur")
    (axes,) = figure.axes
    assert axes.get_xlabel() == "Input a (%)"
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[100, 10], [200, 20], [300, 30], [400, np.nan]])
    assert lines(axes)["broke down in"].get_xdata().tolist() == [300]
    assert lines(axes)["out of range"].get_xdata().tolist() == [200]
    assert axes.patches[0].get_path().get_extents().intervalx.tolist() == [350, 450]
    assert legend(figure)[1:] == [
        "No value, as the run broke down",
        "The run broke down later",
        "A value left its meaningful range",
    ]


def colour_at(figure, x, y):
    picture = Image.open(io.BytesIO(figure.as_bytes("png", int(figure.dpi))))
    left, up = figure.axes[0].transData.transform((x, y))
    return np.array(picture.getpixel((int(left), picture.height - int(up)))[:3])


def test_each_cell_of_a_heat_map_has_its_own_points_colour():
    values = [[0.0, 0.1, 0.2], [0.3, 0.4, np.nan]]
    figure = plot(sweep({"a": [2, 1], "held": [7], "b": [1, 2, 3]}, np.array(values)[:, None, :]))
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Input a (%)", "Input b (%)")
    assert "held = 700 %" in axes.get_title("left")
    for x, y, share in (200, 100, 0.0), (200, 300, 0.5), (100, 200, 1.0):
        expected = 255 * np.array(matplotlib.colormaps["viridis"](share)[:3])
        assert colour_at(figure, x, y) == pytest.approx(expected, abs=2)
    assert colour_at(figure, 100, 300).tolist() == [208] * 3
    assert legend(figure) == ["No value"]


def test_a_heat_map_hatches_exactly_the_flagged_cells():
    figure = plot(sweep({"a": [1, 2], "b": [1, 2, 3]}, [[0, 1, 2], [3, 4, 5]], strayed=[[0, 1, 1], [1, 0, 0]]))
    paths = [patch.get_path() for patch in figure.axes[0].patches]
    hatched = [[any(path.contains_point((x, y)) for path in paths) for y in (100, 200, 300)] for x in (100, 200)]
    assert hatched == [[False, True, True], [True, False, False]]


def test_a_third_input_gives_a_map_for_each_value_on_one_scale():
    values = np.arange(8).reshape(2, 2, 2)
    figure = plot(sweep({"a": [1, 2], "b": [1, 2], "c": [1, 2]}, values))
    for n, axes in enumerate(figure.axes[:2]):
        (mesh,) = axes.collections
        assert mesh.get_array().tolist() == (100 * values[:, :, n].T).tolist()
        assert mesh.get_clim() == (0, 700)


@pytest.mark.parametrize("axes", [{"a": [1]}, {"a": [1, 2]}, {"a": [1, 2], "b": [1, 2]}])
def test_a_sweep_in_which_every_run_broke_down_is_drawn_as_such(folder, axes):
    values = np.full([len(points) for points in axes.values()], np.nan)
    assert "No value, as the run broke down" in legend(plot(sweep(axes, values, broke=2030), "a.png"))


def notes(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


@pytest.mark.parametrize("count", range(1, 18))
def test_every_row_of_panels_is_full(count):
    assert sum(row_lengths(count, 3)) == sum(row_lengths(count, 2)) == count
    assert count == 1 or min(row_lengths(count, 3)) > 1


def test_panels_reach_across_and_stay_clear_of_the_legend_and_the_notes():
    run = define_cli.run("eco-3io-pc/baseline")
    figure = plot(run, variables=list(run.columns)[:7])
    figure.draw_without_rendering()
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert min(boxes[n].x1 for n in (2, 6)) > 0.97 * figure.bbox.width
    key, note = figure.legends[0].get_window_extent(), figure.texts[0].get_window_extent()
    assert 0 <= note.y0 < note.y1 <= key.y0 < key.y1 <= min(box.y0 for box in boxes)
    assert run.caveat in notes(figure)


def test_titles_are_short_and_a_long_one_moves_to_the_notes(base):
    figure = plot(base, variables=["BAILOUT", "sh_NLC_S2", "Y"])
    assert [axes.get_title("left") for axes in figure.axes] == ["Bailout", "sh_NLC_S2", "Output"]
    assert f"sh_NLC_S2: {base.title('sh_NLC_S2')}" in notes(figure)


@pytest.mark.filterwarnings("ignore:.*meaningful only until 2026")
def test_later_lines_are_faint_and_do_not_set_the_axis(toy):
    base = toy(a=0.0, L={"equation": "10 - a * (year - 2020)", "at_least": 0}, X="where(L < 0, 1000, L)")
    other = toy("[calibration]\na = 1.5", "other.toml")
    for figure in plot([base, other], variables="X"), plot(other, vs=base, variables="X"):
        drawn = lines(figure.axes[0])
        assert drawn["other"].get_xdata()[-1] == drawn["other, not meaningful"].get_xdata()[0] == 2026
        assert drawn["other, not meaningful"].get_alpha() < 0.5
        assert figure.axes[0].get_ylim()[1] < 11
        assert "other holds only until 2026" in notes(figure)
    assert lines(plot(base, vs=other, variables="X").axes[0])["toy"].get_xdata()[-1] == 2026
    assert not notes(plot(other, variables="X", years=range(2020, 2027)))


def test_observed_values_are_points_and_each_start_has_a_mark():
    early = define_cli.run("policy_mix_2027", end=2040)
    figure = plot([early, "policy_mix_2027"], variables="ur", start=2032, end=2040)
    (axes,) = figure.axes
    points = lines(axes)["observed"]
    assert dict(points.get_xydata().tolist()) == {year: 100 * v for year, v in early.observed["ur"].items()}
    assert points.get_linestyle() == "None"
    assert [line.get_xdata()[0] for line in axes.lines if line.get_label() == "policy starts"] == [2027, 2032]
    assert "2032" in legend(figure)[1]
    assert legend(figure)[2:] == ["Observed (spliced: see note)", "Policy starts (2027, 2032)"]
    assert legend(plot(early, variables="ur", years=range(2030, 2040))) == [early.display_name]


def test_relative_differences_of_formulas_in_a_window(base, tax):
    (axes,) = plot(tax, vs=base, relative=True, variables="EMIS / Y", years=np.arange(2030, 2036)).axes
    before, after = (run.frame.eval("EMIS / Y").loc[2030:2035] for run in (base, tax))
    assert (" ".join(axes.get_ylabel().split()), axes.get_xlim()) == ("% above or below the base", (2030, 2035))
    assert lines(axes)["carbon_tax"].get_ydata() == pytest.approx(100 * (after / before - 1).to_numpy())


def test_single_years_are_not_joined_by_a_line():
    (axes,) = plot(table("a", [1, 2, 3, 4]), years=[2020, 2022, 2023]).axes
    np.testing.assert_equal(lines(axes)["a"].get_ydata(), [1, np.nan, 3, 4])


def test_a_contour_lies_where_the_outcome_has_its_level():
    grid = sweep({"a": [0, 1, 2], "b": [0, 2]}, [[0, 2], [1, 3], [2, 4]])
    (axes, _) = plot(grid, contour=1.5).axes
    (points,) = axes.collections[1].allsegs[0]
    assert points.sum(axis=1) == pytest.approx(150)
    assert [text.get_text() for text in axes.texts] == ["150%"]
    assert lines(plot(sweep({"a": [0, 1]}, [0, 1]), contour=[0.25]).axes[0])["contour"].get_ydata() == [25, 25]
    with pytest.warns(DefineWarning, match="150 is not drawn.*runs from 0 to 4"):
        plot(grid, contour=150)


def front():
    levers = {"a": Measure("Lever a", "share", np.array([0.1, 0.3])), "b": Measure("", "", np.array([5.0, 6.0]))}
    aims = {"b": levers["b"], "TEMP@2100": Measure("Warming in 2100", "°C", np.array([3.0, 2.0]))}
    return Front(
        levers, aims, **named("mix"), about={"objectives": dict.fromkeys(aims, "minimize"), "constraints": ["a < 1"]}
    )


def test_a_front_has_its_objectives_and_then_each_other_lever():
    figure = plot(front())
    assert [axes.lines[0].get_xydata().tolist() for axes in figure.axes] == [[[5, 3], [6, 2]], [[5, 10], [6, 30]]]
    assert "minimize b and minimize TEMP@2100, subject to a < 1" in notes(figure)


def test_sobol_indices_are_bars_with_their_intervals(toy):
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }\nb = { uniform = [0, 1] }", a=0.5, b=0.5, Y="a + 3 * b")
    found = define_cli.sensitivity(scenario, "Y@2030", 256, jobs=1)
    (axes,) = plot(found).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["b: The b", "a: The a"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([90, 10, 90, 10], abs=2)
    ends = axes.collections[1].get_segments()[0][:, 0]
    assert ends == pytest.approx([100 * found.indices["b"].total_low, 100 * found.indices["b"].total_high])


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (table("a", [1, 2, 3, 4]), {"relative": True}, "Name one with `vs`"),
        (table("a", [1, 2, 3, 4]), {"contour": 2}, "only with a sweep"),
        (table("a", [1, 2, 3, 4]), {"years": 2030}, "2030 is outside"),
        (table("a", [1, 2, 3, 4]), {"labels": 3}, "must be text"),
        (table("a", [1, 2, 3, 4]), {"dpi": 0}, "from 10"),
        (table("a", [1, 2, 3, 4]), {"output": 3}, "path"),
        (3.5, {}, "not as a float"),
        (ensemble(effects=False), {"variables": "2 * ur"}, "holds quantiles"),
        (sweep({"a": [0, 1]}, [0, 1]), {"years": 2050}, "cannot be used with a sweep"),
        (front(), {"variables": "c"}, "not a lever"),
    ],
)
def test_what_cannot_be_honoured_is_refused(subject, options, message):
    with pytest.raises(define_cli.InputError, match=message):
        plot(subject, **options)


def test_a_collapsed_point_of_a_sweep_sets_no_scale_and_no_contour():
    grid = sweep({"a": [1, 2], "b": [1, 2]}, [[0, 1], [2, 900]], strayed=[[0, 0], [0, 1]])
    with pytest.warns(DefineWarning, match="runs from 0 to 2"):
        assert plot(grid, contour=5).axes[0].collections[0].get_clim() == (0, 200)
    (axes,) = plot(sweep({"a": [1, 2, 3]}, [900, 1, 2], strayed=[1, 0, 0])).axes
    assert lines(axes)["off the scale"].get_ydata()[0] == axes.get_ylim()[1] < 210


def test_a_band_fades_once_collapsed_members_could_fill_its_tail():
    spread = replace(ensemble(effects=False), about={"troubles": {"past_meaning": [0, 10, 60, 100]}})
    figure = plot(spread)
    (axes,) = figure.axes
    ends = [(band.get_paths()[0].get_extents().intervalx.tolist(), band.get_alpha() < 0.1) for band in axes.collections]
    assert ends == [([2020, 2021], False), ([2021, 2023], True), ([2020, 2023], False)]
    assert axes.get_ylim()[1] < 100 * SPREAD[4, 2]
    assert "By 2023, 10% of the members of tax are no longer meaningful." in notes(figure)


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
def test_an_outcome_from_before_a_run_lost_its_meaning_is_not_marked(toy):
    scenario = toy(a=0.0, L={"equation": "10 - a * (year - 2020)", "at_least": 0})
    early, late = plot(define_cli.sweep(scenario, {"a": (0, 1.5, 4)}, ["L@2025", "L@2030"], jobs=1)).axes
    assert "out of range" not in lines(early)
    assert lines(late)["out of range"].get_xdata().tolist() == [1.5]


def test_what_optimize_gave_is_drawn_as_its_front(toy):
    scenario = toy(a=0.5, Y="(1 - a)^2")
    x, y = plot(define_cli.optimize(scenario, {"a": (0, 1)}, ["a", "Y@2030"], jobs=1)).axes[0].lines[0].get_data()
    assert len(x) > 5 and y == pytest.approx((1 - x) ** 2)
    with pytest.raises(define_cli.InputError, match="two objectives"):
        plot(define_cli.optimize(scenario, {"a": (0, 1)}, "Y@2030", jobs=1))


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
def test_a_model_s_note_on_a_spike_is_on_the_figure_that_shows_the_spike():
    base, closing = (define_cli.run(f"eco-3io-pc/{name}") for name in ("baseline", "closing_supply_chains"))
    note = "Closing supply chains: in 2040, prices jump"
    assert note in notes(plot([base, closing], variables="Y"))
    assert note in notes(plot(closing, vs=base, variables="Y"))
    assert "prices jump" not in notes(plot(closing, variables="Y", years=range(2050, 2060)))
