"""The trade-off between two objectives, and the setting of each lever along it."""

from matplotlib.lines import Line2D

from define_cli.analysis.optimization.optimum import Optimum
from define_cli.analysis.panels import short_titles
from define_cli.errors import InputError, quoted, suggest
from define_cli.numbers import factor
from define_cli.result.selection import expand_patterns
from define_cli.result.studies.front import Front
from define_cli.views.drawing import axis_unit, colour, flat_range
from define_cli.views.plots.figure import Sheet, set_ticks
from define_cli.views.plots.request import PlotRequest


def draw(found: Front | Optimum, request: PlotRequest) -> Sheet:
    """Draw a front. The first objective is on every x-axis; each y-axis has the second objective or a lever."""
    request.refuse(["years", "levels", "contour"], "a front")
    if (front := found if isinstance(found, Front) else found.front) is None:
        raise InputError("only a trade-off of two objectives has a front to draw. Draw this answer's `.scenario`.")
    (across_name, across), (up_name, up) = front.objectives.items()
    levers = expand_patterns(request.variables, front.settings) or list(front.settings)
    if unknown := [name for name in levers if name not in front.settings]:
        raise InputError(f"{quoted(unknown[0])} is not a lever of {front.label}. {suggest(unknown[0], front.settings)}")
    shown = {up_name: up, **{name: front.settings[name] for name in levers if name not in front.objectives}}
    sheet = Sheet()
    x = across.values * factor(across.unit)
    for axes, (name, measure) in zip(sheet.add_panels(len(shown), widest=3, height=1.95), shown.items()):
        is_front = name == up_name
        y = measure.values * factor(measure.unit)
        # Points, not a line: nothing is known of the settings between them, and a front can have gaps.
        axes.plot(x, y, "o", markersize=3.2 if is_front else 2.4, color=colour(int(not is_front)), label=name)
        sheet.name_panel(axes, short_titles([measure.title])[0] or name, axis_unit(measure.unit), name)
        sheet.name_axis(axes.xaxis, short_titles([across.title])[0] or across_name, axis_unit(across.unit), across_name)
        if limits := flat_range([y]):
            axes.set_ylim(limits)
        axes.margins(x=0.04)
        axes.grid()
        set_ticks(axes.xaxis, 4)
        set_ticks(axes.yaxis)
    label = request.labels[0] if request.labels else front.caption
    keys = [f"{label}: the best trade-offs found", "A lever's setting at each"][: len(shown)]
    aims = " and ".join(f"{sense} {name}" for name, sense in zip(front.objectives, front.senses))
    tests = f", subject to {'; '.join(front.constraints)}" if front.constraints else ""
    sheet.add_footer(
        [(Line2D([], [], marker="o", markersize=3, ls="", color=colour(n)), text) for n, text in enumerate(keys)],
        notes=[f"The aims are to {aims}{tests}.", *front.small_print],
    )
    return sheet
