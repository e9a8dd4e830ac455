"""Measures of whole regions, and from one region to another."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._messages import listing, warn
from .._regions import fixed
from .._sources import flags, jackknife
from .._sources.flags import Flag
from .._sources.source import RegionMeasure, RegionQuestion, Source
from . import output
from .study import Study


@dataclass(frozen=True)
class RegionJob:
    """One measure of a region, or of a region given another."""

    source: Source
    measure: RegionMeasure
    groups: tuple[NDArray, ...]  # the region's sites, and then any given ones
    confidence: float | None

    @property
    def dtypes(self) -> dict[str, np.dtype]:
        names = jackknife.names(self.measure, self.confidence)
        return dict.fromkeys(names, np.dtype(float)) | {"flag": flags.DTYPE}

    def __call__(self, *tables: NDArray) -> dict[str, Any]:
        sites, first = np.unique(np.concatenate(self.groups), return_index=True)
        records = self.source.records(np.concatenate(tables)[first])
        usable = np.flatnonzero(records.valid)
        region, given = (usable[np.isin(sites[usable], self.groups[k])] for k in (0, -1))
        result: dict[str, Any] = dict.fromkeys(self.dtypes, np.nan)
        if not (len(region) and len(given)):
            return result | {"flag": Flag.empty_region}
        question = RegionQuestion(self.measure, records, region, given)
        result[self.measure], result["flag"] = self.source.region_value(question)
        if self.confidence and Flag.too_few_complete_replicates not in result["flag"]:
            limits = jackknife.interval(self.source.region_samples(question), self.confidence)
            for suffix, value in zip(jackknife.SUFFIXES, limits, strict=True):
                result[self.measure + suffix] = value.item()
        return result


def region_measure(
    study: Study,
    name: RegionMeasure,
    region: Any,
    given: Any = None,
    confidence: float | None = None,
) -> Any:
    """One value for each region, or for each region and each given region."""
    confidence = jackknife.checked_level(confidence)
    arguments = {"region": region}
    if name in ("region_contagion", "joint_tail_dependence"):
        arguments["given"] = given
    found = {dim: fixed.resolve(study.field, value) for dim, value in arguments.items()}
    axes = output.region_axes(study.field, **found)
    site_groups = list(itertools.product(*(regions.sites for regions in found.values())))
    if name == "joint_tail_dependence" and (limit := study.source.most_joint_sites):
        most = max(len(np.union1d(*groups)) for groups in site_groups)
        if most > limit:
            raise ValueError(
                f"joint_tail_dependence sums over all subsets, so its limit is {limit} "
                f"sites in the two regions together, and these hold {most}. "
                "Choose fewer sites, or use region_contagion, which has no limit."
            )
    table_groups = itertools.product(*(study.region_tables(regions) for regions in found.values()))
    results = []
    for groups, tables in zip(site_groups, table_groups, strict=True):
        job = RegionJob(study.source, name, groups, confidence)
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
        "replicates are complete; use gaps='pool' for maxima, "
        "or leave out the sites with the most gaps",
        Flag.few_events: "few steps are counted, so the result is poorly known or NaN; "
        "use a lower threshold",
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
