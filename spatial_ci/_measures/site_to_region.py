"""Measures from a site to a region, as maps or for one site."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import fraction, settled_seed, storable_seed, whole_number
from .._regions import at_argument, fixed
from .._regions.labels import station_labels
from .._regions.member_search import members_of, search_for
from .._regions.neighbourhoods import Neighbourhood
from .._sources import flags, jackknife
from .._sources.flags import Flag
from . import output
from .report import Extras
from .site_jobs import MapJob, SiteJob
from .study import Study

_PAIRWISE_FLAGS = ~(flags.ABOUT_THE_JOINT | Flag.too_few_complete_replicates)


def indices(study: Study, region: Any, at: Any, confidence: float | None = None) -> xr.Dataset:
    """All the indices."""
    return _compute(study, region, at, _with_interval(confidence), flags.ALL)


def one_index(
    study: Study, name: str, region: Any, at: Any, confidence: float | None = None
) -> Any:
    """Contagion or stability alone."""
    relevant = _PAIRWISE_FLAGS if name == "contagion" else flags.ALL
    return output.variable(_compute(study, region, at, _with_interval(confidence), relevant), name)


def stability_bounds(study: Study, region: Any, at: Any) -> xr.Dataset:
    """Proposition 3.2."""
    return _compute(study, region, at, Extras(bounds=True), _PAIRWISE_FLAGS)[["lower", "upper"]]


def tail_dependence(study: Study, at: Any, confidence: float | None = None) -> Any:
    """The contagion of every site to a region of one."""
    study, at = study.narrowed(at)
    field, extras = study.field, _with_interval(confidence)
    site = at_argument.reference_site(field, at)
    job = MapJob(study.source, extras, field.layout, np.array([site]), region_is_given=True)
    own = study.reference_table(site)
    maps = study.engine.map_tiles(study.table(), job, own)
    _warn_of(study, maps["flag"] | study.code_flags(None), flags.ABOUT_THE_SITE)
    names = jackknife.names("contagion", confidence)
    arrays = {name.replace("contagion", "tail_dependence"): maps[name] for name in names}
    parameters = _site_parameters(study, site) | _extra_parameters(extras)
    return output.variable(
        output.dataset(study, arrays, {}, parameters, maps=True), "tail_dependence"
    )


def significance(
    study: Study,
    region: Any,
    at: Any,
    permutations: int,
    seed: int | None,
    fdr: float,
    confidence: float | None,
) -> xr.Dataset:
    """The indices, with a permutation test of contagion."""
    permutations = whole_number("permutations", permutations, 19)
    extras = replace(_with_interval(confidence), permutations=permutations, seed=settled_seed(seed))
    return _compute(study, region, at, extras, flags.ALL, fraction("fdr", fdr, 0.05))


def _with_interval(confidence: float | None) -> Extras:
    return Extras(jackknife.checked_level(confidence))


def _compute(
    study: Study, region: Any, at: Any, extras: Extras, relevant: Flag, fdr: float | None = None
) -> xr.Dataset:
    study, at = study.narrowed(at)
    field, site, picked = study.field, None, None
    if isinstance(at, Mapping):
        picked = at_argument.label_places(field, at)
        if len(picked) == len(field.layout.dims) and all(type(p) is int for p in picked.values()):
            picked = None
    if at is not None and picked is None:
        site = at_argument.reference_site(field, at)
    regions = None if isinstance(region, Neighbourhood) else fixed.resolve(field, region)
    axes = output.region_axes(field, region=regions)
    parameters: dict[str, Any] = (
        {"region": repr(region)} if regions is None else output.region_parameters(regions)
    )
    parameters |= _extra_parameters(extras)
    if site is None:
        results = _maps(study, regions or region, extras)
    else:
        results = _at_site(study, regions or region, extras, site)
        parameters |= _site_parameters(study, site)
    arrays = output.stacked(results, tuple(map(len, axes.values())))
    arrays["flag"] = arrays["flag"] | study.code_flags(site)
    if fdr is not None:
        p_values = arrays["p_value"]
        q_values = p_values if site is not None else study.engine.whole_maps(_adjusted, p_values)
        arrays |= {"q_value": q_values, "significant": q_values <= fdr}
        parameters |= {"fdr": fdr}
    if site is None and picked is None:
        _warn_of(study, arrays["flag"], relevant)
    result = output.dataset(study, arrays, axes, parameters, maps=site is None, site=site)
    return result.isel(picked or {})


def _maps(study: Study, region: Any, extras: Extras) -> list[dict[str, Any]]:
    layout = study.field.layout
    job = partial(MapJob, study.source, extras, layout)
    if not isinstance(region, fixed.FixedRegions):
        search = search_for(region, layout)
        return [study.engine.map_tiles(study.table(), job(search), None)]
    region_tables = study.region_tables(region)
    table = study.table()
    return [
        study.engine.map_tiles(table, job(sites), region_table)
        for sites, region_table in zip(region.sites, region_tables, strict=True)
    ]


def _at_site(study: Study, region: Any, extras: Extras, site: int) -> list[dict[str, Any]]:
    layout, at_edge = study.field.layout, None
    own = study.reference_table(site)
    if isinstance(region, fixed.FixedRegions):
        groups, tables = region.sites, study.region_tables(region)
    else:
        members, at_edge = members_of(search_for(region, layout), layout, site)
        groups, tables = [members], [study.gather(members)]
    dtypes = extras.dtypes(study.source, bool(layout.area_factors))
    results = []
    for members, table in zip(groups, tables, strict=True):
        areas = layout.areas(*np.divmod(members, layout.shape[1]))
        job = SiteJob(study.source, extras, site, members, areas, at_edge)
        results.append(study.engine.apply(job, [own, table], dtypes))
    return results


def _adjusted(p_values: NDArray) -> NDArray:
    """Benjamini and Hochberg's adjustment, over the tested sites of each map."""
    from scipy.stats import false_discovery_control

    q_values = np.full_like(p_values, np.nan)
    for index in np.ndindex(p_values.shape[:-2]):
        tested = np.isfinite(p_values[index])
        if tested.any():
            q_values[index][tested] = false_discovery_control(p_values[index][tested])
    return q_values


def _warn_of(study: Study, flag: Any, relevant: Flag) -> None:
    if not study.field.lazy and study.sampled:
        flags.warn_if_widespread(flag, relevant)


def _extra_parameters(extras: Extras) -> dict[str, Any]:
    tested = (
        {"permutations": extras.permutations, "seed": storable_seed(extras.seed)}
        if extras.permutations
        else {}
    )
    return tested | ({"confidence": extras.confidence} if extras.confidence else {})


def _site_parameters(study: Study, site: int) -> dict[str, Any]:
    layout = study.field.layout
    x, y = (float(value) for value in layout.stored_position(site))
    label = f"({x:.7g}, {y:.7g})" if layout.is_grid else str(station_labels(study.field)[site])
    return {"at": label} | ({"at_x": x, "at_y": y} if np.isfinite(x + y) else {})
