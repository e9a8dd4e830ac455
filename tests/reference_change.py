"""A change between two records with its errors, slowly. It shares no code with the package.

A *record* is a plain array on (replicate, site), with the year of each replicate. Every sample of
the jackknife is mapped anew from the raw values.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from . import reference, reference_counts


class Jackknife(NamedTuple):
    whole: np.ndarray  # on (fraction, site), with contagion first and then stability
    left_out: np.ndarray  # on (year, fraction, site)

    def averaged(self, groups):
        """Over each group of sites."""
        return Jackknife(
            *(np.stack([part[..., group].mean(axis=-1) for group in groups], -1) for part in self)
        )

    @property
    def variance(self):
        return (len(self.left_out) - 1) * self.left_out.var(axis=0)


def _fractions(maps):
    sizes = maps["n_sites"]
    return np.array([maps["contagion"] / sizes, maps["stability"] / (sizes + 1)])


def of_maxima(values, regions):
    return _fractions(reference.maps(values, regions, min_replicates=2, corrected=True))


def of_steps(values, regions, threshold):
    states = reference_counts.states(values, threshold=threshold)
    return _fractions(reference_counts.maps(states, states, regions))


def of_quantile(values, years, regions, quantile):
    """The jackknife of contagion alone, in which thresholds make up for the year's events."""
    states = reference_counts.states(values, quantile=quantile)

    def pair(i, j, left_out):
        own, other = states[:, i], states[:, j]
        shared = own * other
        growth = 1 + 0.75 * min(math.log(shared.sum() / own.sum()) / math.log(own.mean()), 1)
        lost = (own[left_out].sum() / own.sum() + other[left_out].sum() / other.sum()) / 2
        return shared[~left_out].sum() / (own.sum() * (1 - growth * lost))

    def fractions(left_out):
        return [[np.mean([pair(i, j, left_out) for j in near]) for i, near in enumerate(regions)]]

    samples = [fractions(years == year) for year in np.unique(years)]
    return Jackknife(np.array(fractions(np.zeros(len(years), bool))), np.array(samples))


def jackknife(fractions, values, years):
    samples = [fractions(values[years != year]) for year in np.unique(years)]
    return Jackknife(fractions(values), np.array(samples))


def as_if_shorter(fractions, values, length):
    """The mean over windows that go round the shuffled years."""
    years = len(values)
    order = np.random.default_rng(0).permutation(years)
    starts = range(0, years, math.gcd(years, length))
    windows = [order[np.arange(start, start + length) % years] for start in starts]
    return np.mean([fractions(values[window]) for window in windows], axis=0)


def excess(kind, is_mean, contagion, m, n):
    """The factor c of docs/change.md for contagion and for stability, with m <= n years."""
    f = np.clip(contagion, 0, 1)
    ones = np.ones_like(f)
    if kind == "threshold":
        return np.array([ones, ones])
    if kind == "quantile":
        return np.array([1 + 3 * (1 - f) ** 4 / n])
    if is_mean:
        c = 1 + (10 * (1 - f) ** 8 + 18 * f**4 - 1) / n - 1.3 * (1 / m - 1 / n)
    else:
        c = 1 + (3 + 2 * (1 - f) ** 4 + 20 * f**4 * (m / n) ** 2) / n
    return np.array([c, ones + 3 / n])


def welch(before, after, kind, is_mean, confidence):
    """The change, its error, its limits and its p-value, each on (fraction, site)."""
    years = len(before.left_out), len(after.left_out)
    total = before.variance + after.variance
    freedom = total**2 / (before.variance**2 / (years[0] - 1) + after.variance**2 / (years[1] - 1))
    contagion = (before.whole[0] + after.whole[0]) / 2
    error = np.sqrt(total / excess(kind, is_mean, contagion, *sorted(years)))
    value = after.whole - before.whole
    lower, upper = stats.t.interval(confidence, freedom, value, error)
    return value, error, lower, upper, 2 * stats.t.sf(np.abs(value) / error, freedom)


def q_values(p_values):
    ranks = stats.rankdata(p_values, "max")
    scaled = p_values * len(p_values) / ranks
    return np.array([scaled[p_values >= p].min() for p in p_values])


def change(before, after, kind, confidence=0.95, smooth=None):
    """The variables of a result, from two jackknives. ``smooth`` lists each site's neighbours."""
    if smooth is not None:
        groups = [[site, *near] for site, near in enumerate(smooth)]
        before, after = before.averaged(groups), after.averaged(groups)
    *parts, p_values = welch(before, after, kind, smooth is not None, confidence)
    result = {"p_value": p_values[0], "q_value": q_values(p_values[0])}
    for ending, part in zip(("", "_se", "_lower", "_upper"), parts, strict=True):
        for name, values in zip(("contagion", "stability"), part, strict=False):
            result[f"{name}_fraction_change{ending}"] = values

    everywhere = [list(range(before.whole.shape[1]))]
    means = before.averaged(everywhere), after.averaged(everywhere)
    value, *_, p_values = welch(*means, kind, True, confidence)
    return result | {"overall_change": value[0], "overall_p_value": p_values[0]}
