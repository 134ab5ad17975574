"""Local search around one candidate, at its own scale. Every trial joins the record, so a failed step does no harm."""

from contextlib import suppress

import numpy as np
from scipy import optimize

from define_cli.analysis.optimization.record import Aim, Record
from define_cli.analysis.optimization.window import Window
from define_cli.engine.language.operations import Array, Mask

_SLOPE_STEP, _SCALE_STEP = 1e-5, 1e-2  # of a lever's size
_POLISH_STEPS = 60  # at a kink SLSQP would go back and forth for hundreds
_POLISH_ROOM = 1e-9  # of a constraint's scale: SLSQP ends on either side of a constraint, and runs round differently
_SMALL = 0.01  # a lever whose value is less than this share of its range gets a window of its own


def is_small(whole: Window, setting: Array) -> Mask:
    return np.abs(setting) < _SMALL * whole.widths


def axis_steps(setting: Array, steps: Array) -> Array:
    """The setting with each lever in turn moved by each row of `steps`."""
    moved: Array = setting + (steps[:, None] * np.eye(len(setting)))
    return moved.reshape(-1, len(setting))


def resolution(record: Record, setting: Array, aim: Aim, share: float) -> float:
    """The least change in the objective from moving one lever by a share of its size; infinite on a plateau.

    Levers at a bound are left out: a search lands there exactly, so they need no finer digits.
    """
    whole = record.problem.ranges
    steps = share * record.window.sizes(setting)
    steps *= np.minimum(setting - whole.low, whole.high - setting) > steps / 100
    tried = whole.clip(np.vstack([setting, axis_steps(setting, np.array([steps, -steps]))]))
    scores = record.scores_of(aim.objective, tried)
    changes = np.abs(scores[1:] - scores[0])
    return float(changes[changes > 1e-13 * abs(scores[0])].min(initial=np.inf))


def poll(record: Record, setting: Array, rng: np.random.Generator) -> None:
    """Tries steps of every length, from the range down to rounding, along each lever and in random directions."""
    whole, sizes = record.problem.ranges, record.window.sizes(setting)
    size = np.clip(np.where(setting == 0, sizes, np.abs(setting)), 1e-290, whole.widths)
    lengths = np.vstack([np.geomspace(1e-14 * size, size, 28), np.geomspace(size, whole.widths, 12)])
    lengths *= rng.uniform(0.5, 1.5, (len(lengths), 1))
    askew = rng.normal(size=(200, len(setting))) * sizes * np.geomspace(1e-12, 1, 200)[:, None]
    along = axis_steps(setting, np.vstack([lengths, -lengths, -setting]))
    record.run(whole.clip(np.vstack([along, setting + askew, np.zeros_like(setting)])))


def window_around(record: Record, setting: Array, aim: Aim) -> Window:
    """The whole range of each lever, unless the lever is far smaller than that.

    A small lever's window reaches as far as it takes to matter as much as the other levers do.
    """
    whole, sizes = record.problem.ranges, np.abs(setting)
    if not (small := is_small(whole, setting)).any():
        return whole
    here = record.run(setting[None]).guides

    def changes(steps: Array) -> Array:
        """By step, lever and criterion: the change in the score, up or down, whichever is less; NaN for none."""
        tried = whole.clip(axis_steps(setting, np.vstack([steps, -steps])))
        trials = record.run(tried)
        found = np.where(trials.years_lost[:, None] > 0, np.inf, np.abs(trials.guides - here))
        found[(trials.settings == setting).all(axis=1)] = np.nan
        least: Array = np.fmin(*found.reshape(2, len(steps), len(setting), -1))
        return least

    typical = np.nan_to_num(changes(sizes[None] / 2), posinf=0).max(axis=(0, 1))
    shortest = np.minimum(1e-9 * np.minimum(whole.widths, 1), sizes[sizes > 0].min(initial=1))
    decades = (np.log10(whole.widths) - np.log10(shortest))[small].max()
    lengths = np.where(small, np.geomspace(shortest, whole.widths, int(decades) + 1), 0)
    matters = ((changes(lengths) > typical) & (typical > 0)).any(axis=2)
    reach = np.where(matters, lengths, np.inf).min(axis=0)
    reach = np.maximum(4 * sizes, np.where(reach < 10 * _SMALL * whole.widths, reach, 0))
    reach = np.where(small & (reach > 0), reach, np.inf)
    return Window(whole.clip(setting - reach), whole.clip(setting + reach))


def polish(record: Record, start: Array, aim: Aim) -> None:
    """Follows the slopes by SLSQP, with each lever in units of its size and each criterion in units of its change."""
    whole, sizes = record.problem.ranges, record.window.sizes(start)
    units = np.ones((1, len(start)))

    def scores_around(move: Array, step: float) -> tuple[Array, Array]:
        """The scores after a move, their changes a step up and down each lever, and the lengths of those steps."""
        setting = start + move * sizes
        for bound in whole:  # SLSQP stops a rounding error short of a bound
            setting = np.where(np.abs(setting - bound) < 1e-12 * sizes, bound, setting)
        tried = whole.clip(np.vstack([setting, axis_steps(setting, step * sizes * np.vstack([units, -units]))]))
        trials = record.run(tried)
        scores = np.where(trials.years_lost[:, None] > 0, np.nan, trials.scores)
        lengths = np.abs(tried[1:] - tried[0]).sum(axis=1).reshape(2, -1) / sizes
        changes = (scores[1:] - scores[0]).reshape(2, len(start), -1)
        usable = np.abs(changes) < 1e99  # neither lost, nor from an equality that holds to one that does not
        spans = (lengths[..., None] * usable).sum(axis=0)
        up, down = np.where(usable, changes, 0)
        if step == _SCALE_STEP:
            return scores[0], np.maximum(np.abs(up), np.abs(down)).max(axis=0) / step
        return scores[0], np.nan_to_num((up - down) / spans).T

    origin, scales = scores_around(np.zeros_like(start), _SCALE_STEP)
    scales[scales == 0] = 1
    limited = np.flatnonzero(np.isfinite(aim.ceilings))
    levels = np.where(np.isfinite(aim.ceilings), aim.ceilings, origin)
    seen: dict[bytes, tuple[Array, Array]] = {}

    def scaled(move: Array) -> tuple[Array, Array]:
        if (key := move.tobytes()) not in seen:
            if len(seen) == _POLISH_STEPS or not np.isfinite(move).all():
                raise StopIteration
            scores, slopes = scores_around(move, _SLOPE_STEP)
            excess = np.clip(np.nan_to_num((scores - levels) / scales, nan=np.inf), -1e6, 1e6)
            seen[key] = excess, np.ascontiguousarray(slopes / scales[:, None])
        return seen[key]

    constraint = {
        "type": "ineq",
        "fun": lambda move: -_POLISH_ROOM - scaled(move)[0][limited],
        "jac": lambda move: -scaled(move)[1][limited],
    }
    with suppress(StopIteration):
        optimize.minimize(
            lambda move: tuple(part[aim.objective] for part in scaled(move)),
            np.zeros_like(start),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds((whole.low - start) / sizes, (whole.high - start) / sizes),
            constraints=[constraint] if len(limited) else [],
            options={"ftol": _POLISH_ROOM / 10},
        )
