"""Reach and its error, formula by formula and slowly. It shares no code with the package.

Sites lie on a plane. ``dependence`` is a matrix of λ on (reference site, member).
"""

import math

import numpy as np

# In squared shares of max_km: each doubling is cut at one and a half times its start.
RING_EDGES = sorted(factor * 2.0**-power for power in range(1, 17) for factor in (1, 1.5))[1:]


def rings(apart, site, max_km):
    """The members of each ring that has some, from the inside."""
    members = [j for j, km in enumerate(apart[site]) if j != site and km <= max_km]
    number = {
        j: sum((apart[site, j] / max_km) ** 2 >= edge for edge in RING_EDGES) for j in members
    }
    return [[j for j in members if number[j] == k] for k in sorted(set(number.values()))]


def falling(values, weights):
    """Isotonic regression, by its formula as a minimum of maxima of means."""
    return [
        min(
            max(
                np.average(values[a : b + 1], weights=weights[a : b + 1])
                for b in range(k, len(values))
            )
            for a in range(k + 1)
        )
        for k in range(len(values))
    ]


def log_reach(apart, dependence, left_out, site, max_km, level):
    """The logarithm, and its shift for each matrix in ``left_out``. None if λ has not fallen."""
    groups = rings(apart, site, max_km)

    def ring_means(matrix):
        return np.array([1, *(matrix[site, ring].mean() for ring in groups)])

    km = np.array([0, *(math.sqrt(np.mean(apart[site, ring] ** 2)) for ring in groups)])
    curve = np.array([1, *falling(ring_means(dependence)[1:], [len(ring) for ring in groups])])
    if curve[-1] > level:
        return None
    outer = np.argmax(curve <= level)
    reach = np.interp(level, curve[[outer, outer - 1]], km[[outer, outer - 1]])

    near, far = reach / 1.6, min(reach * 1.6, km[-1])
    fall = np.interp(near, km, curve) - np.interp(far, km, curve)
    slope = max(fall / math.log(far / near), 0.05)
    at_reach = [np.interp(reach, km, ring_means(one)) for one in (dependence, *left_out)]
    return math.log(reach), (np.array(at_reach[1:]) - at_reach[0]) / slope


def reach(apart, dependence, left_out, max_km, level, around):
    """For each site: the reach, its standard error, and whether a site around has not fallen."""
    own = [log_reach(apart, dependence, left_out, i, max_km, level) for i in range(len(apart))]
    at_limit = math.log(max_km), np.zeros(len(left_out))
    rows = []
    for site, others in enumerate(around):
        if own[site] is None:
            rows.append((math.nan, math.nan, False))
            continue
        logs, shifts = zip(*(own[j] or at_limit for j in [site, *others]), strict=True)
        km = math.exp(np.mean(logs))
        relative_error = math.sqrt((len(left_out) - 1) * np.mean(shifts, axis=0).var())
        rows.append((km, km * relative_error, any(own[j] is None for j in others)))
    return [np.array(column) for column in zip(*rows, strict=True)]
