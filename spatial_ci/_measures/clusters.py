"""Regions whose sites are extreme together, and whether other years would give the same ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field.field import Field
from .._kernels.records import Records
from .._messages import fraction, one_of, warn, whole_number
from .._regions import fixed
from .._sources.source import Source
from . import cluster_doubts, halves, output, site_order
from .field_doubts import checked_pairs
from .study import Study
from .variables import CLUSTER

MOST_SITES = 20_000  # 1.6 GB of pairs, and as much again in SciPy
_ROWS_AT_ONCE = 256  # of the matrix of pairs
_SPLITS = 4
_MANY_SITES = 4000  # with more, each clustering takes seconds, and one split has to do
_RAND_INDEX_ATTRIBUTES = {
    "long_name": "adjusted Rand index between the clusters of two halves of the years",
    "units": "1",
}


def clusters(
    study: Study,
    count: int | None,
    level: float | None,
    region: Any,
    linkage: str,
    diagnostics: bool,
) -> xr.DataArray:
    """Labels from 1, largest cluster first."""
    rule = _Rule.checked(count, level, linkage)
    sites = _sites_by_place(study.field, region)
    sources = [study.source]
    tables = [checked_pairs(study, study.member_table(sites, required=True))]
    if halves.can_be_halved(study):
        for split in halves.split_years(study, _SPLITS if len(sites) <= _MANY_SITES else 1):
            for half in map(study.of_years, split):
                sources.append(half.source)
                tables.append(half.member_table(sites))

    shape = study.field.layout.shape
    job = _ClusterJob(rule, tuple(sources), sites, shape, study.counted)
    dtypes = {CLUSTER.name: np.dtype((CLUSTER.dtype, shape)), output.RAND_INDEX: np.dtype(float)}
    arrays = study.engine.apply(job, tables, dtypes)
    parameters = {"clusters": rule.count, "level": rule.level, "linkage": linkage}
    labels = output.only(CLUSTER, output.dataset(study, [CLUSTER], arrays, parameters, maps=True))
    if not diagnostics:
        return output.with_finding(labels, output.RAND_INDEX, arrays[output.RAND_INDEX])
    index = xr.Variable(study.field.kept_dims, arrays[output.RAND_INDEX], _RAND_INDEX_ATTRIBUTES)
    return labels.assign_coords({output.RAND_INDEX: index})


def _sites_by_place(field: Field, region: Any) -> NDArray:
    """In an order of place, so that ties do not depend on how sites are stored."""
    layout = field.layout
    if region is None:
        sites = np.arange(layout.size)
    else:
        sites = np.concatenate(fixed.resolve(field, region).sites)
    sites = layout.distinct(sites)
    if len(sites) > MOST_SITES:
        raise ValueError(
            f"clusters compares all pairs, so its limit is {MOST_SITES:,} sites, and there are "
            f"{len(sites):,}. Pass region=..., such as a mask of the land, or thin the field."
        )
    return site_order.by_place(field, sites)


@dataclass(frozen=True)
class _Rule:
    """Merge into ``count`` clusters, or else down to a ``level`` of λ."""

    count: int | None
    level: float | None
    linkage: str

    @classmethod
    def checked(cls, count: int | None, level: float | None, linkage: str) -> "_Rule":
        if (count is None) == (level is None):
            raise ValueError("Pass either the number of clusters, or a level such as level=0.3.")
        one_of("linkage", linkage, ("average", "ward"))
        if count is not None:
            return cls(whole_number("n", count, 1), None, linkage)
        if linkage == "ward":
            raise ValueError(
                "Ward's method does not merge by mean tail dependence, so it cannot stop at a "
                "level. Pass the number of clusters instead, or use linkage='average'."
            )
        return cls(None, fraction("level", level, 0.3), linkage)

    @property
    def fewest_sites(self) -> int:
        return self.count or 1

    def groups(self, distances: NDArray, sites: int) -> NDArray:
        """Any number for each site, which the sites of a cluster share. It spoils ``distances``."""
        from scipy.cluster import hierarchy

        if sites == self.fewest_sites:
            return np.arange(sites)
        np.nan_to_num(distances, copy=False, nan=1).clip(0, out=distances)
        if self.linkage == "ward":
            # Ward's method needs Euclidean distances. 1 - λ is in proportion to the number of
            # steps on which just one of two sites is extreme, which is the square of one.
            np.sqrt(distances, out=distances)
        tree = hierarchy.linkage(distances, self.linkage)
        if self.count is None:
            assert self.level is not None
            return hierarchy.fcluster(tree, 1 - self.level, "distance")
        # Tied heights would give too few clusters, so each merge's number replaces its height,
        # which SciPy keeps in the third column.
        tree[:, 2] = np.arange(len(tree))
        merges = sites - self.count
        return hierarchy.fcluster(tree, merges - 0.5, "distance")


@dataclass(frozen=True)
class _ClusterJob:
    """Clusters the whole record and then each half, so that one matrix is held at a time."""

    rule: _Rule
    sources: tuple[Source, ...]  # of the whole record, and then of the two halves of each split
    sites: NDArray
    shape: tuple[int, int]
    counted: bool

    def __call__(self, whole: NDArray, *of_halves: NDArray) -> dict[str, Any]:
        usable, groups = self._of_whole(whole)
        by_half = [
            self._of_half(source, table[usable])
            for source, table in zip(self.sources[1:], of_halves, strict=True)
        ]
        index = cluster_doubts.mean_agreement(by_half[0::2], by_half[1::2])
        numbers = _numbered_by_size(groups)
        ward_would_serve = self.rule.linkage == "average" and self.rule.count is not None
        cluster_doubts.warn_of(numbers, index, ward_would_serve, self.counted)
        labels = np.full(self.shape, np.nan)
        labels.flat[self.sites[usable]] = numbers
        return {CLUSTER.name: labels, output.RAND_INDEX: index}

    def _of_whole(self, table: NDArray) -> tuple[NDArray, NDArray]:
        """The places of the usable sites, and their groups."""
        source = self.sources[0]
        records = source.records(table)
        usable = np.flatnonzero(source.can_be_reference(records))
        if len(usable) < self.rule.fewest_sites:
            raise ValueError(f"There are only {len(usable)} usable sites. Ask for fewer clusters.")
        distances = _distances(source, records.pick(usable))
        if unknown := np.count_nonzero(np.isnan(distances)):
            warn(
                f"{unknown:,} of {len(distances):,} pairs share too few replicates, and count as "
                "independent. Leave out short records, or lower min_replicates."
            )
        return usable, self.rule.groups(distances, len(usable))

    def _of_half(self, source: Source, table: NDArray) -> NDArray:
        """The group of each site, or NaN where this half has too little."""
        records = source.records(table)
        usable = np.flatnonzero(source.can_be_reference(records))
        groups = np.full(len(table), np.nan)
        if len(usable) >= self.rule.fewest_sites:
            groups[usable] = self.rule.groups(_distances(source, records.pick(usable)), len(usable))
        return groups


def _distances(source: Source, records: Records) -> NDArray:
    """1 - λ, which is ε - 1, in SciPy's order: the upper triangle, row by row."""
    sites = len(records.table)
    distances = np.empty(sites * (sites - 1) // 2)
    done = 0
    for first in range(0, sites, _ROWS_AT_ONCE):
        rows = records.pick(slice(first, first + _ROWS_AT_ONCE))
        columns = records.pick(slice(first, None))
        coefficients = np.empty((len(rows.table), len(columns.table)))
        source.pairs(rows, columns, coefficients)
        above_diagonal = coefficients[np.triu(np.ones(coefficients.shape, bool), 1)]
        distances[done : done + len(above_diagonal)] = above_diagonal - 1
        done += len(above_diagonal)
    return distances


def _numbered_by_size(groups: NDArray) -> NDArray:
    """From 1 for the largest group. Equal sizes go in the order of their first sites."""
    _, first_sites, group_of_site, sizes = np.unique(
        groups, return_index=True, return_inverse=True, return_counts=True
    )
    largest_first = np.lexsort((first_sites, -sizes))
    rank = np.argsort(largest_first)
    return 1 + rank[group_of_site]
