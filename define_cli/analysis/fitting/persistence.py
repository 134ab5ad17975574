"""The error of least-squares estimates when each series' misses persist from year to year.

The misses of a series are taken to be a first-order autoregression. Its persistence cannot be read off the fitted
misses: the inputs have absorbed their slow swings, which are just what makes the estimates uncertain. The restricted
likelihood (Patterson and Thompson, 1971) allows for that. A short series leaves the persistence in doubt all the same,
so the errors are averaged over it, and over the size of the misses, by that likelihood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from define_cli.engine.language.operations import Array

# Persistent misses have the reference prior of an autoregression, which is even in the arcsine.
_PERSISTENCES = np.sin(np.linspace(0, np.arcsin(0.97), 31))
# The prior probability that the misses of all series are independent, and else that those of any one are. These were
# chosen by simulation, so that intervals cover about as well with persistence as without.
_ALL_INDEPENDENT, _ONE_INDEPENDENT = 0.6, 0.1
_SIZES = np.exp(np.linspace(-1.5, 3.0, 46))  # factors on the root mean squared miss
_TRUST_IN_SD = 0.9  # the prior probability that a stated error is the size of the misses
_CHANCE = 2  # a squared correlation of up to this over the observations is put down to chance


class Weighted(NamedTuple):
    """One series in a fit: its weighted misses, its rows of the fit's orthonormal basis, and whether `sd` is stated."""

    years: Sequence[int]
    misses: Array
    basis: Array
    has_sd: bool


class Persistent(NamedTuple):
    """The covariance of the misses along the fit's basis, which classical errors take to be the identity.

    `persistence` has each series' estimated correlation of a miss with that of the year before.
    """

    covariance: Array
    persistence: list[float]


def allow_for_persistence(series: Sequence[Weighted]) -> Persistent:
    # Cross-products of the basis and the misses, for each series as the last pass left it.
    products = [(columns := np.column_stack([one.basis, one.misses])).T @ columns for one in series]
    whitened = [_whitened(one) for one in series]
    chances: list[Array] = []
    sizes = [_sizes(one) for one in series]
    evidence = np.zeros(len(series))  # from each series, the log of the odds against all being independent
    for _ in range(1 + (len(series) > 1)):
        chances = []
        for n, (one, (columns, log_scale)) in enumerate(zip(series, whitened)):
            own = columns.transpose(0, 2, 1) @ columns
            others = sum(products[:n] + products[n + 1 :], np.zeros_like(products[n]))
            likelihood = _likelihood(one, own, log_scale, others, sizes[n])
            chances.append(_posterior(likelihood, float(evidence.sum() - evidence[n])))
            independent, persistent = likelihood[0].sum(), likelihood[1:].mean(axis=0).sum()
            evidence[n] = np.log(_ONE_INDEPENDENT + (1 - _ONE_INDEPENDENT) * persistent / max(independent, 1e-100))
            products[n] = np.tensordot(chances[n] @ sizes[n] ** -2, own, 1)
    years = range(min(one.years[0] for one in series), max(one.years[-1] for one in series) + 1)
    responses = np.array(
        [np.tensordot(chance @ size, _responses(one, years), 1) for one, chance, size in zip(series, chances, sizes)]
    )
    innovations = np.zeros((len(series), len(years)))
    for row, one, chance, (columns, _) in zip(innovations, series, chances, whitened):
        row[np.subtract(one.years, years[0])] = chance.sum(axis=1) @ columns[..., -1]
    together = _correlation(innovations, [len(one.years) - np.sum(one.basis**2) for one in series])
    covariance = np.einsum("itp,itq->pq", responses, np.tensordot(together, responses, 1))
    return Persistent(covariance, [float(chance.sum(axis=1) @ _PERSISTENCES) for chance in chances])


def _whitened(one: Weighted) -> tuple[Array, Array]:
    """For each persistence, the basis and misses less what the last observation foretells; and the log of the scale."""
    columns = np.column_stack([one.basis, one.misses])
    carried = np.pad(_PERSISTENCES[:, None] ** np.diff(one.years), ((0, 0), (1, 0)))
    scales = np.sqrt(1 - carried**2)
    return (columns - carried[..., None] * np.roll(columns, 1, axis=0)) / scales[..., None], np.log(scales).sum(axis=1)


def _sizes(one: Weighted) -> Array:
    """The standard deviations to consider, in units of the weight's. The first is the weight's own."""
    spare = len(one.years) - np.sum(one.basis**2)
    found = float(np.sqrt(one.misses @ one.misses / spare)) if one.has_sd and spare >= 1 else 1.0
    return np.append(1.0, max(found, 1e-3) * _SIZES)


def _likelihood(one: Weighted, own: Array, log_scale: Array, others: Array, sizes: Array) -> Array:
    """The likelihood of each persistence (rows) and size (columns), times the size's prior, given the other series."""
    products = own[:, None] / sizes[:, None, None] ** 2 + others
    information, moments = products[..., :-1, :-1], products[..., :-1, -1:]
    unexplained = products[..., -1, -1] - np.sum(moments * np.linalg.solve(information, moments), axis=(-2, -1))
    log_likelihood = -(np.linalg.slogdet(information)[1] + unexplained) / 2
    log_likelihood -= log_scale[:, None] + len(one.years) * np.log(sizes)
    trust = _TRUST_IN_SD * one.has_sd
    prior = np.append(trust, np.full(len(_SIZES), (1 - trust) / len(_SIZES)))
    return np.asarray(np.exp(log_likelihood - log_likelihood.max()) * prior)


def _posterior(likelihood: Array, evidence: float) -> Array:
    """The probability of each persistence and size. `evidence` is that of the other series."""
    all_independent = expit(logit(_ALL_INDEPENDENT) - evidence)
    persistent = (1 - all_independent) * (1 - _ONE_INDEPENDENT)
    count = len(_PERSISTENCES) - 1
    chances = likelihood * np.append(1 - persistent, np.full(count, max(persistent, 1e-6) / count))[:, None]
    return np.asarray(chances / chances.sum())


def _responses(one: Weighted, years: range) -> Array:
    """For each persistence, how far a unit innovation in each year moves the fit along its basis."""
    found = np.zeros((len(_PERSISTENCES), len(years), one.basis.shape[1]))
    found[:, np.subtract(one.years, years[0])] = one.basis
    for n in range(len(years) - 2, -1, -1):
        found[:, n] += _PERSISTENCES[:, None] * found[:, n + 1]
    found[:, 1:] *= np.sqrt(1 - _PERSISTENCES**2)[:, None, None]
    return found


def _correlation(innovations: Array, spare: Sequence[float]) -> Array:
    """How the series' surprises go together within a year, less what chance alone would give."""
    lengths = np.linalg.norm(innovations, axis=1, keepdims=True)
    unit = innovations / np.where(lengths > 0, lengths, 1)
    found: Array = unit @ unit.T
    found *= 1 - _CHANCE / np.maximum(np.minimum.outer(spare, spare) * found**2, _CHANCE)
    np.fill_diagonal(found, 1)
    return found
