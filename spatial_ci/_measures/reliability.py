"""The share of a map's variance that another sample of years would repeat."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field.space.layout import Layout
from .._regions.member_search import Search, search_for
from .._regions.neighbourhoods import Neighbourhood
from .._sources.advice import Call
from .._sources.flags import Flag
from . import auto_smoothing, halves, output, regions, site_maps
from .declaration import dtypes_of
from .field_doubts import warn_of_flags
from .report import Request
from .rows import whole_vectors
from .smoothing import sums_around
from .study import Study
from .variables import FLAG, N_SITES, RELIABILITY

_SPLITS = 8
_FEWEST_SITES = 10


def reliability(study: Study, region: Any, smooth: Any) -> xr.Dataset:
    """One share for each fraction, and for each of several fixed regions."""
    field = study.field
    region, axes, parameters = regions.resolve(field, region)
    mapper = partial(site_maps.fractions, region)
    smooth, of_smoothing = auto_smoothing.resolve(study, smooth, region, mapper)
    splits = halves.split_maps(study, mapper, _SPLITS)
    job = _ReliabilityJob(
        field.layout,
        region=search_for(region, field) if isinstance(region, Neighbourhood) else None,
        smooth=None if smooth is None else search_for(smooth, field),
        counted=study.counted,
    )
    by_site = study.engine.stack_by_site
    results = []
    for k, whole in enumerate(site_maps.maps_of(study, region, Request())):
        tables = [by_site([whole[FLAG.name]]), by_site([whole[N_SITES.name]])]
        for variable in RELIABILITY:
            tables.append(by_site([half[k][variable.name] for split in splits for half in split]))
        results.append(study.engine.apply(job, tables, dtypes_of(RELIABILITY)))
    arrays = output.stack_regions(results, axes)
    result = output.dataset(study, RELIABILITY, arrays, parameters | of_smoothing, axes=axes)
    return result.assign_attrs(measure="reliability")


@dataclass(frozen=True)
class _ReliabilityJob:
    """Correlates the maps of two halves, and steps that up to the whole record."""

    layout: Layout
    region: Search | None  # None for a fixed region
    smooth: Search | None
    counted: bool

    def __call__(self, flag: NDArray, size: NDArray, *of_halves: NDArray) -> dict[str, float]:
        """Each table of ``of_halves`` holds one fraction's maps, with a split's halves adjacent."""
        flag = flag.ravel().astype(int)
        if self.counted:  # a map of the season repeats well too
            warn_of_flags(Call.of({"estimator": "counted"}), flag)
        size = size.ravel()
        has_members = size > 0
        uncut = has_members & ((flag & Flag.neighbourhood_cut_short) == 0)
        # An edge lowers both halves alike. Grids leave it out; for stations, it is fitted away.
        if self.layout.is_grid and uncut.sum() >= max(has_members.sum() / 5, _FEWEST_SITES):
            used = uncut
            predictors = np.ones((len(size), 1))
        else:
            used = has_members
            predictors = self._geometry(size)
        return {
            variable.name: self._share(maps, used, predictors)
            for variable, maps in zip(RELIABILITY, of_halves, strict=True)
        }

    def _share(self, maps: NDArray, used: NDArray, predictors: NDArray) -> float:
        known = used & np.isfinite(maps).all(axis=1)
        if known.sum() < _FEWEST_SITES:
            return np.nan
        maps = np.where(known[:, None], maps, 0)
        coefficients = np.linalg.lstsq(predictors[known], maps[known])[0]
        maps[known] -= predictors[known] @ coefficients
        if self.smooth is not None:
            maps = self._means_around(self.smooth, maps, known, with_own=True)
        anomalies = maps[known]
        anomalies -= anomalies.mean(axis=0)

        # The correlation of the two halves, pooled over the splits.
        first_halves = anomalies[:, 0::2]
        second_halves = anomalies[:, 1::2]
        correlation = 2 * np.sum(first_halves * second_halves) / max(np.sum(anomalies**2), 1e-300)
        # The Spearman-Brown formula, for a record twice as long.
        return max(2 * correlation / (1 + correlation), 0.0)

    def _geometry(self, size: NDArray) -> NDArray:
        """Predictors, on (site, term), of what a region's size and spread alone can explain."""
        terms = [np.ones(len(size)), 1 / (size + 1), np.log1p(size)]
        if self.region is not None:
            spread = self._spread(self.region, size > 0)
            terms += [spread, np.sqrt(spread)]
        return np.stack(terms, axis=1)

    def _spread(self, search: Search, usable: NDArray) -> NDArray:
        """The root mean square distance from each site to its members."""
        points = np.nan_to_num(self.layout.cartesian(self.layout.x, self.layout.y))
        points = points.reshape(len(usable), -1)
        points = points - points.mean(axis=0)
        squares = np.sum(points**2, axis=1)
        mean_square = self._means_around(search, squares[:, None], usable, with_own=False).ravel()
        mean_point = self._means_around(search, points, usable, with_own=False)
        # For a site p and its members q, the mean of |q - p|² is mean |q|² + |p|² - 2 p·mean q.
        return np.sqrt(np.abs(mean_square + squares - 2 * np.sum(points * mean_point, axis=1)))

    def _means_around(
        self, search: Search, values: NDArray, usable: NDArray, with_own: bool
    ) -> NDArray:
        """The means of values on (site, slot) over each site's usable members."""
        sites, slots = values.shape
        rows = np.zeros((sites, whole_vectors(slots + 1)))
        rows[:, :slots] = values
        rows[:, slots] = 1  # whose sum counts the members
        whole = self.layout.whole
        parts = sums_around(search, whole, whole, rows, usable, rows.shape[1])
        sums = np.concatenate([around + own if with_own else around for own, around in parts])
        return sums[:, :slots] / np.maximum(sums[:, [slots]], 1)
