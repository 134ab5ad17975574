"""What two scenarios set differently: the model, free inputs, shocks, steers and the years in which shocks start."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from define_cli.engine.model.shock import NUMERIC, Shock, by_table, table_in_words
from define_cli.engine.model.steer import Steer
from define_cli.errors import listed, quoted
from define_cli.scenario.scenario import Scenario

_MOST_INDUSTRY_VALUES = 12  # more differences than this are counted, not listed


class Setting(NamedTuple):
    """A setting that differs between two scenarios. A side is None if that scenario does not have the setting."""

    setting: str
    base: object
    other: object


def changed_settings(base: Scenario, other: Scenario) -> list[Setting]:
    """Every difference, with each shock and steer in full."""
    starts = [Setting("start", *years) for years in _moved_targets(base, other)]
    shocks = [_shock_setting(base, other, target) for target in changed_targets(base, other)]
    steers = [_steer_setting(base, other, target) for target in changed_steers(base, other)]
    return [*_model_settings(base, other, changed_inputs(base, other)), *shocks, *starts, *steers]


def brief_settings(base: Scenario, other: Scenario) -> list[Setting]:
    """The differences in fewer entries: one for all shocks that only start in another year, and one for history."""
    moved = _moved_targets(base, other)
    found = _brief_model_settings(base, other)
    found += [Setting(f"start of the policy ({listed(targets)})", *years) for years, targets in moved.items()]
    only_moved = {target for targets in moved.values() for target in targets}
    shocked = [name for name in changed_targets(base, other) if name not in only_moved]
    found += _brief_shocks(base, other, shocked)
    steers = [list(one.steers) for one in (base, other)]
    histories = [[steer for steer in own if steer.observed] for own in steers]
    if any(histories) and not all(histories):
        found.append(Setting("observed history", base.observed_in_words or None, other.observed_in_words or None))
        steers = [[steer for steer in own if not steer.observed] for own in steers]
    for name in changed_steers(base, other):
        before, after = ([steer for steer in own if steer.target == name] for own in steers)
        if actions(before) != actions(after):
            found.append(_briefly("steer", before, after))
    return found


def first_year_apart(base: Scenario, other: Scenario) -> int | None:
    """The first year of any shock or policy steer that only one of the two scenarios has."""
    before, after = (actions([*one.shocks, *(s for s in one.steers if not s.observed)]) for one in (base, other))
    return min((entry["from"] for entry in before + after if (entry in before) != (entry in after)), default=None)


def changed_inputs(base: Scenario, other: Scenario) -> dict[str, tuple[Any, Any]]:
    """The free inputs that two scenarios set differently, with both values; None where a model lacks one."""
    before, after = (one.program.inputs(one.calibration) for one in (base, other))
    pairs = {name: (before.get(name), after.get(name)) for name in {**base.calibration, **other.calibration}}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def changed_targets(base: Scenario, other: Scenario) -> list[str]:
    """The names that two scenarios shock differently."""
    targets = {**base.program.shocks_on, **other.program.shocks_on}
    return [name for name in targets if actions(base.shocks_on(name)) != actions(other.shocks_on(name))]


def changed_steers(base: Scenario, other: Scenario) -> list[str]:
    """The names that two scenarios steer differently."""
    targets = dict.fromkeys(steer.target for one in (base, other) for steer in one.steers)
    return [name for name in targets if actions(_steers_on(base, name)) != actions(_steers_on(other, name))]


def actions(changes: Iterable[Shock | Steer]) -> list[dict[str, Any]]:
    """Shocks or steers as dicts that can be compared, without their ids and sources, which change no result."""
    entries = (change.written_out().entry() if isinstance(change, Shock) else change.entry() for change in changes)
    return [{key: value for key, value in entry.items() if key not in ("id", "source")} for entry in entries]


def _model_settings(base: Scenario, other: Scenario, inputs: Mapping[str, tuple[Any, Any]]) -> list[Setting]:
    found = [
        Setting("model", base.model.name, other.model.name),
        Setting("end", base.end, other.end),
        Setting("industries", *(listed(s.industries, 200) or None for s in (base, other))),
    ]
    texts = [{name: text for layer in s.own_layers for name, text in layer.files} for s in (base, other)]
    if base.model.name == other.model.name:
        changed = [name for name in texts[0] | texts[1] if texts[0].get(name) != texts[1].get(name)]
        found += [Setting(f"model file {quoted(name)}", "one text", "another") for name in changed]
    found += [Setting(f"calibration of {name}", *values) for name, values in inputs.items()]
    return [setting for setting in found if setting.base != setting.other]


def _moved_targets(base: Scenario, other: Scenario) -> dict[tuple[int, int], list[str]]:
    """The targets whose shocks differ only in their first year, by that year in each scenario."""
    moved: dict[tuple[int, int], list[str]] = {}
    for target in changed_targets(base, other):
        before, after = (actions(one.shocks_on(target)) for one in (base, other))
        starts = {(a.pop("from"), b.pop("from")) for a, b in zip(before, after)}
        starts = {pair for pair in starts if pair[0] != pair[1]}
        if before == after and len(starts) == 1:
            moved.setdefault(starts.pop(), []).append(target)
    return moved


def _steers_on(scenario: Scenario, target: str) -> Iterator[Steer]:
    return (steer for steer in scenario.steers if steer.target == target)


def _shock_setting(base: Scenario, other: Scenario, target: str) -> Setting:
    return _in_words("shock", *([str(shock) for shock in one.shocks_on(target)] for one in (base, other)))


def _steer_setting(base: Scenario, other: Scenario, target: str) -> Setting:
    return _in_words("steer", *([str(steer) for steer in _steers_on(one, target)] for one in (base, other)))


def _brief_shocks(base: Scenario, other: Scenario, targets: Sequence[str]) -> Iterator[Setting]:
    """One entry for each target, or for all those that the same tables with `over` shock."""
    for names in targets_by_table(base, other, targets):
        if len(names) == 1:
            yield _briefly("shock", base.shocks_on(names[0]), other.shocks_on(names[0]))
        else:
            own = set(names)
            sides = (by_table([shock for shock in one.shocks if shock.target in own]) for one in (base, other))
            yield _in_words("shock", *([table_in_words(table) for table in tables] for tables in sides))


def targets_by_table(base: Scenario, other: Scenario, targets: Sequence[str]) -> list[list[str]]:
    """Group the targets that are shocked by exactly the same [[shock]] tables with `over`."""
    groups: dict[object, list[str]] = {}
    for name in targets:
        shocks = [one.shocks_on(name) for one in (base, other)]
        tables = tuple(tuple(shock.where for shock in own) for own in shocks)
        groups.setdefault(tables if all(shock.among for own in shocks for shock in own) else name, []).append(name)
    return list(groups.values())


def _briefly(setting: str, base: Sequence[Shock | Steer], other: Sequence[Shock | Steer]) -> Setting:
    """Describe a difference without the entries that both sides start or end with. Round, unless that hides it."""
    while base and other and actions(base[:1]) == actions(other[:1]):
        base, other = base[1:], other[1:]
    while base and other and actions(base[-1:]) == actions(other[-1:]):
        base, other = base[:-1], other[:-1]
    before, after = ([str(_rounded(entry)) for entry in own] for own in (base, other))
    if before == after:
        before, after = ([str(entry) for entry in own] for own in (base, other))
    return _in_words(setting, before, after)


def _rounded(change: Shock | Steer) -> Shock | Steer:
    if change.kind == "path":
        return change._replace(amount=[(year, float(f"{value:.6g}")) for year, value in change.amount])
    return change._replace(amount=float(f"{change.amount:.6g}")) if change.kind in NUMERIC else change


def _in_words(setting: str, base: Sequence[str], other: Sequence[str]) -> Setting:
    before, after = ("; then ".join(texts) or None for texts in (base, other))
    # A long path is shown cut short, so two that differ can read alike.
    return Setting(setting, before, after if before != after else f"{after} (other values)")


def _brief_model_settings(base: Scenario, other: Scenario) -> list[Setting]:
    """Differences of model and inputs. Two input-output tables differ in thousands of values, which are counted."""
    endings = tuple(f"_{name}" for name in {*base.industries, *other.industries})
    inputs = changed_inputs(base, other)
    general = {name: values for name, values in inputs.items() if not name.endswith(endings)}
    count = len(inputs) - len(general)
    if count <= _MOST_INDUSTRY_VALUES:
        return _model_settings(base, other, inputs)
    found = [one for one in _model_settings(base, other, general) if one.setting != "industries"]
    if base.industries.keys() != other.industries.keys():
        found.append(Setting("industries", _own_industries(base, other), _own_industries(other, base)))
    return [*found, Setting(f"{count:,} of the industries' values", "one table", "another")]


def _own_industries(scenario: Scenario, rival: Scenario) -> str:
    own = [name for name in scenario.industries if name not in rival.industries]
    count = str(len(scenario.industries) or "the model's")
    return f"{count}, with {listed(own, 4)}" if own else count
