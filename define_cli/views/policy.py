"""What `sweep`, `solve` and `attribute` show."""

from typing import TYPE_CHECKING

import numpy as np

from define_cli.errors import listed
from define_cli.result.studies import Sweep
from define_cli.views.numbers import change_unit, figures, shown_unit, with_unit
from define_cli.views.terminal import Terminal
from define_cli.views.uncertainty import troubles

if TYPE_CHECKING:
    from define_cli.analysis.attribution import Attribution
    from define_cli.analysis.goal import Solution

_MOST_POINTS = 50


def show_sweep(page: Terminal, sweep: Sweep) -> None:
    broke, outside, inconsistent = (flags.ravel() for flags in sweep.flags.values())
    shown = np.unique(np.linspace(0, len(broke) - 1, _MOST_POINTS).round().astype(int))
    page.heading(f"{sweep.label}: {len(broke):,} runs")
    for name, axis in sweep.axes.items():
        page.line(f"{name}: {axis.title} ({axis.unit})", hang=2)
    places = np.unravel_index(shown, [len(axis.values) for axis in sweep.axes.values()])
    columns = [[f"{x:.6g}" for x in axis.values[place]] for axis, place in zip(sweep.axes.values(), places)]
    marks = ["x" * bool(broke[n]) + "!" * bool(outside[n] or inconsistent[n]) for n in shown]
    columns[-1] = [f"{value} {mark}".strip() for value, mark in zip(columns[-1], marks)]
    columns += [figures(outcome.values.ravel()[shown], outcome.unit) for outcome in sweep.outcomes.values()]
    titles = [f"{o.title}\n({shown_unit(o.unit)})" if o.unit else o.title for o in sweep.outcomes.values()]
    page.line()
    page.table([*sweep.axes, *titles], list(zip(*columns)), words=len(sweep.axes))
    page.line()
    if len(shown) < len(broke):
        page.line(f"{len(shown)} runs are shown. The file and --format csv have all.")
    if any(marks):
        page.line("x: the run broke down. !: it left a meaningful range, or failed the redundant equation.")
    page.line(f"Runs: {troubles(sweep.about['troubles'])}", hang=2)


def verdict(found: "Solution") -> str:
    name, (low, high) = found.knob.name, found.bounds
    closest = f"{name} = {found.closest.value:.8g} ({found.knob.unit})"
    outcome = f"{found.title} is {with_unit(found.closest.outcome, found.unit, 6)}"
    if found.status == "solved":
        return f"{closest} meets the goal: {outcome}."
    if found.status == "multiple":
        values = listed((f"{value:.8g}" for value in found.solutions), 20)
        return f"The goal is met more than once, at {name} = {values}. At the lowest, {closest}, {outcome}."
    if found.status == "jumped_over":
        return (
            f"The goal is jumped over: no {name} from {low:g} to {high:g} meets it. Closest, at {closest}, {outcome}."
        )
    return f"The goal is out of reach for {name} from {low:g} to {high:g}. Closest, at {closest}, {outcome}."


def show_solution(page: Terminal, found: "Solution") -> None:
    page.heading(f"{found.scenario.label}: {found.goal}")
    page.line(f"{found.knob.name}: {found.knob.title}", hang=2)
    page.line()
    page.line(verdict(found), "bold")
    for jump in found.jumps:
        before, after = (with_unit(value, found.unit, 6) for value in (jump.before, jump.after))
        page.line(f"At {found.knob.name} = {jump.value:.8g}, {found.title} jumps from {before} to {after}.")
    if found.out_of_range:
        page.line(
            f"Take care: that run takes {listed(found.out_of_range, 5)} out of a meaningful range.", "bold", hang=2
        )
    if aside := found.set_aside:
        span = f"at {aside.lowest:.6g}" if aside.settings == 1 else f"from {aside.lowest:.6g} to {aside.highest:.6g}"
        names = listed(aside.names, 5)
        page.line(
            f"Set aside: {aside.settings} of the settings tried, {span}, for taking {names} out of range.", hang=2
        )
    if found.solutions:
        page.line(f"A single run with that value misses the goal by {abs(found.closest.miss):.1e}.")


def show_attribution(page: Terminal, found: "Attribution") -> None:
    page.heading(f"{found.mix} against {found.base}, by policy")
    keys = [f"({n})" for n in range(1, len(found.policies) + 1)]
    for key, policy in zip(keys, found.policies):
        page.line(f"{key} {policy}", indent=2)
    alone, shapley = [], []
    for split in found.outcomes.values():
        label = f"{split.title} ({change_unit(split.unit)})" if split.unit else split.title
        values = [*split.alone.values(), split.interaction, split.total, *split.shapley.values()]
        texts = figures(values, split.unit, signed=True)
        alone.append([label, *texts[: len(keys) + 2]])
        shapley.append([label, *texts[len(keys) + 2 :], texts[len(keys) + 1]])
    page.line()
    page.table(["Each policy alone", *keys, "Inter-\naction", "Total"], alone)
    page.line()
    page.table(["Shapley shares", *keys, "Total"], shapley)
    page.line()
    page.line("A Shapley share is what a policy adds, averaged over every order of adding them.")
