"""The uncertainty around the current run: bands for its charts, and the chance of staying under a warming limit."""

from dataclasses import replace
from typing import Any

from define_cli.analysis.batch.executors import IN_PROCESS
from define_cli.analysis.ensemble.request import EnsembleRequest
from define_cli.analysis.ensemble.summary import run_ensemble
from define_cli.analysis.fan import Fan
from define_cli.analysis.panels import level_panels
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, all_of
from define_cli.result.studies.ensemble import Ensemble, chance_doubt, chance_figure
from define_cli.scenario.assumptions import assumptions
from define_cli.scenario.scenario import Scenario
from define_cli.views.drawing import plain
from define_cli.views.web.charts import at_places, fan_chart
from define_cli.views.web.lab.experiments import Experiment, Workbench
from define_cli.views.web.lab.questions import Question, read_question
from define_cli.views.web.lab.screen import BASELINE, CURRENT, outcomes, selected
from define_cli.views.web.lab.warnings import for_the_page
from define_cli.views.web.markup import sentence
from define_cli.views.web.settings import with_source

_SEED = 0  # the default of `define ensemble`; it is fixed, so that the bands move only with the levers


def warming_name(model: Model) -> str | None:
    """The indicator that is a temperature."""
    return next((name for name in model.indicators if model.quantities[name].unit == "°C"), None)


def ensemble_for(bench: Workbench, question: Question) -> Ensemble:
    """Run the current scenario's ensemble. For the view of differences, the baseline runs on the same draws."""
    if question.bands is None:
        raise InputError('the request has no "bands".')
    experiment, shown = question.experiment, outcomes(bench, question)
    scenario = bench.origin(experiment).with_uncertainty(shown[CURRENT].scenario)
    model = scenario.model
    names = [name for name in selected(shown, question.variables)[1] if name in model.quantities]
    warming = warming_name(model)
    tests = [f"max({warming}@{shown[CURRENT].years[0]}:{scenario.end}) < {question.bands.warming:g}"] if warming else []
    base = shown[BASELINE].scenario if question.view == "differences" else None
    request = EnsembleRequest(names or model.headlines, tests=tests)
    ensemble = run_ensemble(scenario, base, question.bands.members, _SEED, request, IN_PROCESS)
    words = f"warming staying under {question.bands.warming:g} °C"
    about = {**ensemble.about, "probabilities": [found | {"words": words} for found in ensemble.probabilities]}
    return replace(ensemble, about=about, diagnostics=for_the_page(ensemble.diagnostics, scenario))


def bands(bench: Workbench, fields: Fields) -> dict[str, Any]:
    question = read_question(fields)
    ensemble = ensemble_for(bench, question)
    fan = Fan(ensemble, effects=question.view == "differences")
    names = [] if question.view == "percent" else list(fan.columns)
    current = bench.run(question.experiment)
    years = [year for year in current.years if year <= current.meaningful_until]  # bands stop where the line does
    panels = at_places(level_panels([fan], names if years else [], years), [CURRENT])
    found = next(iter(ensemble.probabilities), None)
    return {
        "charts": [fan_chart(panel, fan, question.view) for panel in panels],
        "summary": _summary(ensemble, current.scenario),
        "fixed": no_longer_drawn(bench, question.experiment),
        "drawn": _drawn(fan.scenario) if fan.scenario else [],
        "chance": chance_figure(found) if found else None,
        "warnings": [plain(sentence(one.message)) for one in ensemble.diagnostics if one.level != "note"],
    }


def no_longer_drawn(bench: Workbench, experiment: Experiment) -> str:
    """Return what the reader must know if an input that is usually drawn has been set; otherwise nothing."""
    scenario = bench.run(experiment).scenario
    labels = {lever.input: lever.label for lever in scenario.model.levers.values()}
    fixed = [
        f"“{labels.get(name) or scenario.model.label(name)}”"
        for name in bench.origin(experiment).fixed_inputs(scenario)
    ]
    if not fixed:
        return ""
    return (
        f"{all_of(fixed)} {'is' if len(fixed) == 1 else 'are'} no longer drawn: every run has the value that is set. "
        "That narrows the bands and can move a chance either way, so do not compare with a chance from before."
    )


def _summary(ensemble: Ensemble, single: Scenario) -> str:
    """Return how the bands were made, and the caveats that the single run does not have."""
    count = len(ensemble.brief_warnings)
    warnings = f", with {count} warning{'s' * (count > 1)}" if count else ""
    doubts = [f"It is a range because {text}." for text in map(chance_doubt, ensemble.probabilities) if text]
    caveats = [text for text in ensemble.caveats if text not in single.caveats]
    return " ".join([*doubts, f"From {ensemble.members:,} runs on random draws{warnings}.", *caveats])


def _drawn(scenario: Scenario) -> list[str]:
    """Return what the bands do and do not cover."""
    drawn = [with_source(one) for one in assumptions(scenario) if one.kind in ("distribution", "draws")]
    noise = [f"Random shocks to: {scenario.model.label(one.target)}." for one in scenario.noise]
    return [*drawn, *noise, "Nothing else is drawn, so the bands leave out all doubt about the model itself."]
