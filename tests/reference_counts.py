"""Counted indices, step by step and slowly. It shares no code with the package.

A *state* is a plain array on (step, site) of 1 for extreme, 0 for not, and NaN for missing.
"""

import math

import numpy as np


def states(values, quantile=None, threshold=None, tail="upper"):
    values = np.where(np.isfinite(values), values, np.nan)
    if quantile is not None:
        method = "lower" if tail == "upper" else "higher"
        threshold = np.array(
            [
                np.nanquantile(x, quantile, method=method) if np.isfinite(x).any() else np.nan
                for x in values.T
            ]
        )
    beyond = values > threshold if tail == "upper" else values < threshold
    return np.where(np.isnan(values + threshold), np.nan, beyond)


def lagged(state, stamps, lag):
    """``stamps`` holds (member, step number) for each step."""
    rows, absent = dict(zip(stamps, state, strict=True)), np.full(state.shape[1], np.nan)
    first, last = lag if isinstance(lag, tuple) else (lag, lag)
    return np.array(
        [
            np.max([rows.get((m, t + k), absent) for k in range(first, last + 1)], axis=0)
            for m, t in stamps
        ]
    )


def ratio(above, below):
    return above / below if below else math.nan


def tail_dependence(given, other, least=10):
    seen = other[(given == 1) & ~np.isnan(other)]
    return seen.mean() if len(seen) >= least else math.nan


def complete(*columns):
    table = np.column_stack(columns)
    return table[~np.isnan(table).any(axis=1)]


def site_indices(own, members, site, region, least=10):
    pairs = {j: tail_dependence(own[:, site], members[:, j], least) for j in region}
    region = [j for j in region if not math.isnan(pairs[j])]
    result = dict.fromkeys(
        ["contagion", "stability", "stability_given_crossing", "extremal_coefficient"], math.nan
    )
    result |= {"n_sites": len(region), "n_events": np.nansum(own[:, site])}
    if not region:
        return result
    result["contagion"] = sum(pairs[j] for j in region)
    rows = complete(own[:, site], members[:, region])
    if len(rows) < least:
        return result
    crossings, hit = rows[rows[:, 0] == 0].sum(axis=1), rows.any(axis=1).sum()
    distinct = rows[:, 1:] if members is own and site in region else rows
    return result | {
        "stability": ratio(crossings.sum(), hit),
        "stability_given_crossing": ratio(crossings.sum(), np.count_nonzero(crossings)),
        "extremal_coefficient": ratio(hit, distinct.sum(axis=0).mean()),
    }


def maps(own, members, regions):
    rows = [site_indices(own, members, site, region) for site, region in enumerate(regions)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def region_measure(name, own, members, region, given):
    if name == "region_contagion":
        return sum(tail_dependence(own[:, given].max(axis=1), members[:, j]) for j in region)
    if name == "joint_tail_dependence":
        rows = complete(own[:, given], members[:, region])
        return ratio(rows.all(axis=1).sum(), rows[:, : len(given)].all(axis=1).sum())
    rows = complete(members[:, region])
    fragility = rows[rows.any(axis=1)].sum(axis=1).mean()
    return fragility if name == "fragility" else len(region) / fragility
