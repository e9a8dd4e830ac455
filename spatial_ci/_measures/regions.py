"""Measures of whole regions, and from one region to another."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _flags, _formulas, _jackknife
from .._coefficients import Estimate, Records, Source
from .._flags import Flag
from .._messages import listing, warn
from .._regions import fixed
from . import output
from .study import Study

MOST_JOINT_SITES = 20  # the sum has 2 ** sites terms

Formula = Callable[[Source, Records], float]


def _coefficient(source: Source, records: Records, sites: NDArray) -> tuple[float, float]:
    """A set's coefficient and its number of complete replicates."""
    coefficient, complete = source.extensions(records, sites[:-1], sites[-1:])[:, 0]
    return coefficient, complete


@dataclass(frozen=True)
class RegionJob:
    """One measure of a region A, or of A given B."""

    source: Source
    name: str
    region: NDArray
    given: NDArray | None
    confidence: float | None

    @property
    def dtypes(self) -> dict[str, np.dtype]:
        names = _jackknife.names(self.name, self.confidence)
        return dict.fromkeys(names, np.dtype(float)) | {"flag": _flags.DTYPE}

    def __call__(self, *tables: NDArray) -> dict[str, float]:
        source, groups = self.source, [self.region, *([] if self.given is None else [self.given])]
        if self.given is not None and isinstance(source, Estimate):
            source = replace(source, capped=False)
        sites, first = np.unique(np.concatenate(groups), return_index=True)
        records = source.records(np.concatenate(tables)[first])
        usable = np.flatnonzero(records.valid)
        region, given = (usable[np.isin(sites[usable], groups[k])] for k in (0, -1))
        result = dict.fromkeys(self.dtypes, np.nan)
        if not (len(region) and len(given)):
            return result | {"flag": Flag.empty_region}
        formula, joint = self._formula(records, region, given)
        if _coefficient(source, records, joint)[1] < source.min_replicates:
            return result | {"flag": Flag.too_few_complete_replicates}
        result |= {self.name: formula(source, records), "flag": 0}
        if isinstance(source, Estimate):
            paper = _coefficient(replace(source, corrected=False), records, joint)[0]
            saturated = paper * np.mean(1 / records.valid[joint]) > _flags.NEAR_CEILING
            result["flag"] = Flag.near_ceiling if saturated else 0
            if self.confidence:
                used = records.table[joint].all(axis=0)
                limits = _interval(source, records, formula, used, self.confidence, saturated)
                result |= {
                    self.name + k: v for k, v in zip(_jackknife.SUFFIXES, limits, strict=True)
                }
        return result

    def _formula(
        self, records: Records, region: NDArray, given: NDArray
    ) -> tuple[Formula, NDArray]:
        """The measure with its sites settled, and the sites that must be complete together."""
        if self.name == "extremal_coefficient":
            return lambda source, records: _coefficient(source, records, region)[0], region
        if self.name == "fragility":
            return (
                lambda source, records: len(region) / _coefficient(source, records, region)[0],
                region,
            )
        others = np.setdiff1d(region, given)
        if self.name == "joint_tail_dependence":
            union = np.r_[given, others]
            return lambda source, records: _formulas.joint_tail_dependence(
                source.subsets(records, union), len(given)
            ), union
        shared = len(region) - len(others)
        complete = self.source.extensions(records, given, others)[1]
        others = others[complete >= self.source.min_replicates]

        def contagion(source: Source, records: Records) -> float:
            coefficient = _coefficient(source, records, given)[0]
            extended = np.r_[source.extensions(records, given, others)[0], [coefficient] * shared]
            return _formulas.region_contagion(coefficient, extended)

        return contagion, given


def _interval(
    source: Estimate,
    records: Records,
    formula: Formula,
    used: NDArray,
    level: float,
    saturated: bool,
) -> tuple[Any, Any, Any]:
    """The standard error of the reported estimate, and an interval around the corrected one."""
    sources = replace(source, corrected=False), replace(source, corrected=True)

    def estimates(records: Records) -> NDArray:
        return np.array([formula(one, records) for one in sources])

    spread = _jackknife.Spread(estimates(records))
    for k in range(source.replicates):
        spread.add(estimates(_jackknife.without(records, k))[None], used[k : k + 1])
    errors = spread.standard_error(used.sum())
    # A capped estimate does not move at all, so the wider error sets the interval.
    widths = np.maximum(errors, errors[0])
    limits = _jackknife.interval(spread.estimate, widths, used.sum(), level, saturated)
    return errors[int(source.corrected)], *limits


def region_measure(
    study: Study, name: str, region: Any, given: Any = None, confidence: float | None = None
) -> Any:
    """One value for each region, or for each region and each given region."""
    confidence = _jackknife.checked_level(confidence)
    arguments = {"region": region}
    if name in ("region_contagion", "joint_tail_dependence"):
        arguments["given"] = given
    found = {dim: fixed.resolve(study.field, value) for dim, value in arguments.items()}
    axes = output.region_axes(study.field, **found)
    site_groups = list(itertools.product(*(regions.sites for regions in found.values())))
    if name == "joint_tail_dependence":
        most = max(len(np.union1d(*groups)) for groups in site_groups)
        if most > MOST_JOINT_SITES:
            raise ValueError(
                f"joint_tail_dependence sums over all subsets, so its limit is {MOST_JOINT_SITES} "
                f"sites in the two regions together, and these hold {most}. "
                "Choose fewer sites, or use region_contagion, which has no limit."
            )
    table_groups = itertools.product(*(study.region_tables(regions) for regions in found.values()))
    results = []
    for groups, tables in zip(site_groups, table_groups, strict=True):
        job = RegionJob(
            study.source, name, groups[0], groups[1] if groups[1:] else None, confidence
        )
        results.append(study.engine.apply(job, tables, job.dtypes))
    arrays = output.stacked(results, tuple(map(len, axes.values())))
    flag = arrays.pop("flag")
    if not study.field.lazy:
        _warn_of(flag, axes)
    parameters: dict[str, Any] = {dim: regions.description for dim, regions in found.items()}
    parameters |= {"confidence": confidence} if confidence else {}
    return output.variable(output.dataset(study, arrays, axes, parameters), name)


def _warn_of(flag: NDArray, axes: dict[Any, NDArray]) -> None:
    advice = {
        Flag.too_few_complete_replicates: "the result is NaN, because fewer than min_replicates "
        "replicates are complete; leave out the sites with the most gaps",
        Flag.near_ceiling: "the joint coefficient is near its ceiling, the record length, so it is "
        "poorly known; use a smaller region",
    }
    doubts = []
    for bit, text in advice.items():
        if len(places := np.argwhere(np.atleast_1d(flag) == bit)):
            labels = dict.fromkeys(
                " given ".join(
                    str(labels[k]) for labels, k in zip(axes.values(), place, strict=False)
                )
                for place in places
            )
            doubts.append(f"For {listing(labels) if axes else 'this region'} {text}.")
    if doubts:
        warn(" ".join(doubts))
