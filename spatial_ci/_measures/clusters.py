"""Regions whose sites are extreme together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field.field import Field
from .._field.space import sphere
from .._kernels.records import Records
from .._messages import fraction, warn, whole_number
from .._regions import fixed
from .._regions.labels import label_order
from .._sources.source import Source
from . import output
from .field_doubts import checked_pairs
from .study import Study
from .variables import CLUSTER

MOST_SITES = 20_000  # 1.6 GB of pairs, and as much again in SciPy
_ROWS_AT_ONCE = 256  # of the matrix of pairs


def clusters(study: Study, count: int | None, level: float | None, region: Any) -> xr.DataArray:
    """Labels from 1, largest cluster first."""
    if (count is None) == (level is None):
        raise ValueError("Pass either the number of clusters, or a level such as level=0.3.")
    if count is not None:
        count = whole_number("n", count, 1)
    else:
        level = fraction("level", level, 0.3)
    sites = _sites_by_place(study.field, region)
    shape = study.field.layout.shape
    job = _ClusterJob(study.source, sites, shape, count, level)
    dtypes = {CLUSTER.name: np.dtype((CLUSTER.dtype, shape))}
    table = checked_pairs(study, study.member_table(sites, required=True))
    arrays = study.engine.apply(job, [table], dtypes)
    parameters = {"clusters": count, "level": level}
    return output.only(CLUSTER, output.dataset(study, [CLUSTER], arrays, parameters, maps=True))


def _sites_by_place(field: Field, region: Any) -> NDArray:
    """From south to north and west to east, so that ties do not depend on how sites are stored."""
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
    x, y = layout.position(sites)
    if layout.spherical:
        x = sphere.short_way(x)
    return sites[np.lexsort((label_order(field)[sites], x.round(9), y))]


@dataclass(frozen=True)
class _ClusterJob:
    """Average linkage on 1 - λ, into ``count`` clusters or else down to a ``level`` of λ."""

    source: Source
    sites: NDArray
    shape: tuple[int, int]
    count: int | None
    level: float | None

    def __call__(self, table: NDArray) -> dict[str, NDArray]:
        records = self.source.records(table)
        usable = np.flatnonzero(self.source.can_be_reference(records))
        if len(usable) < (self.count or 1):
            raise ValueError(f"There are only {len(usable)} usable sites. Ask for fewer clusters.")
        labels = np.full(self.shape, np.nan)
        labels.flat[self.sites[usable]] = _numbered_by_size(self._groups(records.pick(usable)))
        return {CLUSTER.name: labels}

    def _groups(self, records: Records) -> NDArray:
        """Any number for each site, which the sites of a cluster share."""
        from scipy.cluster import hierarchy

        sites = len(records.table)
        if sites == 1:
            return np.zeros(1, int)
        tree = hierarchy.linkage(self._distances(records), "average")
        if self.count is None:
            assert self.level is not None
            return hierarchy.fcluster(tree, 1 - self.level, "distance")
        merges = sites - self.count
        if merges == 0:
            return np.arange(sites)
        # Tied heights would give too few clusters, so each merge's number replaces its height,
        # which SciPy keeps in the third column.
        tree[:, 2] = np.arange(len(tree))
        return hierarchy.fcluster(tree, merges - 0.5, "distance")

    def _distances(self, records: Records) -> NDArray:
        """1 - λ, which is ε - 1, in SciPy's order: the upper triangle, row by row."""
        sites = len(records.table)
        distances = np.empty(sites * (sites - 1) // 2)
        done = 0
        for first in range(0, sites, _ROWS_AT_ONCE):
            rows = records.pick(slice(first, first + _ROWS_AT_ONCE))
            columns = records.pick(slice(first, None))
            coefficients = np.empty((len(rows.table), len(columns.table)))
            self.source.pairs(rows, columns, coefficients)
            above_diagonal = coefficients[np.triu(np.ones(coefficients.shape, bool), 1)]
            distances[done : done + len(above_diagonal)] = above_diagonal - 1
            done += len(above_diagonal)
        if unknown := np.count_nonzero(np.isnan(distances)):
            warn(
                f"{unknown:,} of {len(distances):,} pairs share too few replicates, and count as "
                "independent. Leave out short records, or lower min_replicates."
            )
        return np.nan_to_num(distances, copy=False, nan=1).clip(0, out=distances)


def _numbered_by_size(groups: NDArray) -> NDArray:
    """From 1 for the largest group. Equal sizes go in the order of their first sites."""
    _, first_sites, group_of_site, sizes = np.unique(
        groups, return_index=True, return_inverse=True, return_counts=True
    )
    largest_first = np.lexsort((first_sites, -sizes))
    rank = np.argsort(largest_first)
    return 1 + rank[group_of_site]
