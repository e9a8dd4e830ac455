"""``gaps="pool"``, formula by formula and slowly. It shares no code with the package.

``values`` and *states* are plain arrays on (replicate or step, site), with NaN for a gap.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.optimize import brentq
from scipy.stats import rankdata

from . import reference, reference_counts

# Block maxima


def pair_coefficient(values, i, j, corrected=False):
    both = values[:, [i, j]]
    common = both[np.isfinite(both).all(axis=1)]
    return reference.coefficient(rankdata(common, axis=0) / (len(common) + 1), [0, 1], 1, corrected)


def common_scores(values):
    """Each site's values, in order, take the set's ranks of the years that the site has."""
    values = values[np.isfinite(values).any(axis=1)]
    valid = np.isfinite(values)
    ranks = rankdata(values, axis=0, nan_policy="omit")
    counts = valid.sum(axis=0)
    means = [
        np.mean([Fraction(row[j]) / int(counts[j] + 1) for j in np.flatnonzero(np.isfinite(row))])
        for row in ranks
    ]
    of_years = rankdata(np.array(means, float))
    for j in np.flatnonzero(counts < len(values)):
        offered = np.sort(of_years[valid[:, j]])
        ranks[:, j] = np.interp(ranks[:, j], np.arange(1, counts[j] + 1), offered)
    return ranks / (len(values) + 1)


def set_coefficient(values, sites):
    if len(sites) == 2:
        return pair_coefficient(values, *sites)
    rows = [row[np.isfinite(row)] for row in common_scores(values[:, sites])]
    rows = [row for row in rows if len(row) >= 2]
    madogram = np.mean([row.max() - row.mean() for row in rows])
    one_less = np.mean(
        [np.mean([np.delete(row, j).max() for j in range(len(row))]) - row.mean() for row in rows]
    )
    observed, smaller = ((0.5 + nu) / (0.5 - nu) for nu in (madogram, one_less))
    counts = np.array([len(row) for row in rows])
    rate = math.log(observed / smaller) / np.log(counts / (counts - 1)).mean()
    return observed * math.exp(min(rate, 1) * np.log(len(sites) / counts).mean())


def site_indices(values, site, members):
    contagion = sum(2 - pair_coefficient(values, site, j) for j in members)
    joint = set_coefficient(values, [site, *members])
    return {
        "contagion": contagion,
        "stability": (len(members) - contagion) / joint,
        "extremal_coefficient": joint,
    }


# Counts


def used(state):
    return np.isfinite(state).sum(axis=1) >= min(state.shape[1], 2)


def counted_coefficient(state, kind=np.nanmax):
    """The ε for which Σ p ε^(ln c / ln k) is the count of steps with any (or all) extreme."""
    size = state.shape[1]
    hits = kind(state, axis=1).sum() if len(state) else 0
    if size == 1 or hits == 0:
        return float(hits > 0)
    share = np.nanmean(state, axis=1)
    power = np.log(np.isfinite(state).sum(axis=1)) / np.log(size)
    return brentq(lambda x: np.sum(share * x**power) - hits, 1e-12, size + 1, xtol=1e-14)


def whole_count(state, kind=np.nanmax):
    count = counted_coefficient(state, kind) * np.nansum(np.nanmean(state, axis=1))
    return min(count, len(state))


def counted_indices(own, members, site, region, least=10):
    """As ``reference_counts.site_indices``, for a region whose members all count."""
    target = own[:, site]
    seen = [np.nansum(target[np.isfinite(members[:, j])]) for j in region]
    theirs = [np.nansum(members[np.isfinite(target), j]) for j in region]
    relative_events = list(np.divide(theirs, seen))
    contagion = sum(reference_counts.tail_dependence(target, members[:, j], least) for j in region)
    crossings = sum(relative_events) - contagion
    joint = members[:, region]
    if not (members is own and site in region):
        joint = np.column_stack([target, joint])
        relative_events.append(1)
    coefficient = counted_coefficient(joint[used(joint)])
    with_any = coefficient * np.mean(relative_events)
    return {
        "contagion": contagion,
        "stability": crossings / with_any,
        "stability_given_crossing": crossings / (with_any - 1),
        "extremal_coefficient": coefficient,
        "n_replicates": used(joint).sum(),
    }


def counted_region_measure(name, own, members, region, given):
    is_given = [members is own and j in given for j in region]
    of_given = own[:, given]
    if name == "region_contagion":
        total = 0
        for j, is_one in zip(region, is_given, strict=True):
            extreme = of_given[used(of_given) & (members[:, j] == 1)]
            chances = whole_count(of_given[used(of_given) & np.isfinite(members[:, j])])
            total += min(len(extreme) if is_one else whole_count(extreme), chances) / chances
        return total
    if name == "joint_tail_dependence":
        others = members[:, [j for j, is_one in zip(region, is_given, strict=True) if not is_one]]
        steps = used(of_given) & used(others)
        of_given = of_given[steps]
        others = others[steps]
        all_given = np.nanmin(of_given, axis=1) == 1
        all_others = np.nanmin(others, axis=1) == 1
        first = whole_count(of_given[all_others], np.nanmin)
        second = whole_count(others[all_given], np.nanmin)
        return first * second / np.sum(all_given & all_others) / whole_count(of_given, np.nanmin)
    state = members[:, region]
    coefficient = counted_coefficient(state[used(state)])
    return len(region) / coefficient if name == "fragility" else coefficient
