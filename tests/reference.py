"""The method, formula by formula and slowly. It shares no code with the package.

``values`` is always a plain array on (replicate, site).
"""

import itertools
import math

import numpy as np
from scipy.stats import rankdata

EARTH_KM = 6371.0088
NAMES = (
    "contagion",
    "contagion_fraction",
    "stability",
    "stability_given_crossing",
    "extremal_coefficient",
    "n_sites",
)


def scores(values, min_replicates=10):
    result = np.full(values.shape, np.nan)
    for site, record in enumerate(values.T):
        valid = np.isfinite(record)
        if valid.sum() >= min_replicates and len(np.unique(record[valid])) > 1:
            result[valid, site] = rankdata(record[valid]) / (valid.sum() + 1)
    return result


def complete(u, sites):
    chosen = u[:, sorted(set(sites))]
    return chosen[np.isfinite(chosen).all(axis=1)]


def coefficient(u, sites, min_replicates=10, corrected=False):
    rows = complete(u, sites)
    if len(rows) < min_replicates:
        return math.nan
    nu = np.mean(rows.max(axis=1) - rows.mean(axis=1))
    paper, size = (0.5 + nu) / (0.5 - nu), rows.shape[1]
    if not corrected or size == 1:
        return paper
    n = 1 / np.mean(1 / np.isfinite(u[:, sorted(set(sites))]).sum(axis=0))
    if size == 2:
        return paper + (1.5 / n - 0.3 / len(rows)) * (paper - 1) ** 2
    if paper >= n:
        return size
    independent = min(1 + n * math.log((n - 1) / (n - paper)), size)
    weight = (1 - paper / n) * (size - independent) / (size - 1)
    return min(paper**weight * independent ** (1 - weight), size)


def members(u, site, region, min_replicates=10):
    return [j for j in region if len(complete(u, [site, j])) >= min_replicates]


def site_indices(u, site, region, min_replicates=10, corrected=False):
    region = members(u, site, region, min_replicates)
    if not region:
        return dict.fromkeys(NAMES, math.nan) | {"n_sites": 0}
    contagion = sum(2 - coefficient(u, [site, j], min_replicates, corrected) for j in region)
    joint = coefficient(u, [site, *region], min_replicates, corrected)
    crossings = len(region) - contagion
    return {
        "contagion": contagion,
        "contagion_fraction": contagion / len(region),
        "stability": crossings / joint,
        "stability_given_crossing": crossings / (joint - 1) if joint > 1 + 1e-12 else math.nan,
        "extremal_coefficient": joint,
        "n_sites": len(region),
    }


def maps(values, regions, min_replicates=10, corrected=False):
    u = scores(values, min_replicates)
    rows = [
        site_indices(u, i, region, min_replicates, corrected) for i, region in enumerate(regions)
    ]
    return {name: np.array([row[name] for row in rows]) for name in NAMES}


def subsets(sites):
    return (s for size in range(1, len(sites) + 1) for s in itertools.combinations(sites, size))


def chi(epsilon, sites):
    return sum((-1) ** (len(s) + 1) * epsilon(s) for s in subsets(sorted(set(sites))))


def region_contagion_by_subsets(epsilon, region, given):
    """The paper's Remark 2."""
    terms = ((-1) ** (len(s) + 1) * chi(epsilon, [*s, j]) for j in region for s in subsets(given))
    return sum(terms) / epsilon(given)


def great_circle(lon, lat):
    lon, lat = np.radians(np.ravel(lon)), np.radians(np.ravel(lat))
    across = np.outer(np.cos(lat), np.cos(lat)) * np.sin(np.subtract.outer(lon, lon) / 2) ** 2
    haversine = np.sin(np.subtract.outer(lat, lat) / 2) ** 2 + across
    return 2 * EARTH_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def within(distances, km):
    return [[j for j in np.flatnonzero(row <= km) if j != i] for i, row in enumerate(distances)]


def stepped(rows, columns, steps, wraps=False):
    regions = []
    for row, column in np.ndindex(rows, columns):
        cells = {(row + dy, (column + dx) % columns if wraps else column + dx) for dx, dy in steps}
        cells = {(r, c) for r, c in cells - {(row, column)} if 0 <= r < rows and 0 <= c < columns}
        regions.append([r * columns + c for r, c in cells])
    return regions


def square(radius):
    return list(itertools.product(range(-radius, radius + 1), repeat=2))


def jackknife_error(values, statistic, used):
    """Re-rank from the raw values for each replicate left out."""
    whole = statistic(scores(values))
    shifts = np.array([statistic(scores(np.delete(values, k, 0), 2)) for k in range(len(values))])
    shifts -= whole
    shifts[used] -= shifts[used].mean()
    return math.sqrt((used.sum() - 1) / used.sum() * np.sum(shifts**2))
