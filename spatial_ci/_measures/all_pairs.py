"""The extremal coefficient of every pair of sites."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field.field import Field
from .._field.space.layout import Layout
from .._field.space.order import unique_sites
from .._regions import fixed
from .._regions.labels import station_labels
from .._sources.source import Source
from . import output
from .field_doubts import checked_pairs
from .study import Study
from .variables import EXTREMAL_COEFFICIENT

MOST_SITES = 20_000  # 3.2 GB


def pairwise(study: Study, region: Any) -> xr.DataArray:
    """Pairs among all sites or those in the regions; cells come row by row, in rising order."""
    field = study.field
    layout = field.layout
    if region is None:
        _require_room(field, layout.size - len(layout.copies))
        sites = layout.distinct(np.arange(layout.size))
        description = "all sites"
    else:
        regions = fixed.resolve(field, region)
        sites = unique_sites(np.concatenate(regions.sites))
        _require_room(field, len(sites))
        description = regions.description

    table = checked_pairs(study, study.member_table(sites, required=True))
    pairs = xr.DataArray(
        study.engine.all_pairs(partial(_write_pairs, study.source), table),
        coords=_coordinates(field, sites),
        dims=(*field.kept_dims, "site_a", "site_b"),
        name=EXTREMAL_COEFFICIENT.name,
        attrs=EXTREMAL_COEFFICIENT.attributes | output.provenance(study, {"region": description}),
    )
    pairs.encoding = output.origin(field.original)
    return pairs


def _write_pairs(source: Source, rows: NDArray, columns: NDArray, out: NDArray) -> None:
    source.pairs(source.records(rows), source.records(columns), out)


def _require_room(field: Field, sites: int) -> None:
    values = sites**2
    if not field.lazy:  # every kept index is then held at once
        values *= math.prod(field.original.sizes[dim] for dim in field.kept_dims)
    if values > MOST_SITES**2:
        raise ValueError(
            f"pairwise would hold {values:,} values for {sites:,} sites; its limit is "
            f"{MOST_SITES**2:,}, or {MOST_SITES:,} sites. Pass a region, or thin the field."
        )


def _coordinates(field: Field, sites: NDArray) -> dict[Hashable, Any]:
    """Those of the kept dimensions, and the label and position of each end of a pair."""
    coords = output.coordinates_on(field.original, set(field.kept_dims))
    if field.layout.is_grid:
        labels = np.arange(len(sites))
    else:
        labels = station_labels(field).to_numpy()[sites]
    positions = _positions(field.layout, sites)
    for end in "ab":
        coords[f"site_{end}"] = labels
        for name, (values, units) in positions.items():
            coords[f"{name}_{end}"] = (f"site_{end}", values, {"units": units})
    return coords


def _positions(layout: Layout, sites: NDArray) -> dict[str, tuple[NDArray, str]]:
    """Each coordinate's values and units."""
    x, y = layout.stored_position(sites)
    if layout.spherical:
        return {"lon": (x, "degrees_east"), "lat": (y, "degrees_north")}
    if layout.km_per_unit:
        return {"x": (x * layout.km_per_unit, "km"), "y": (y * layout.km_per_unit, "km")}
    return {"x": (x, "1"), "y": (y, "1")} if layout.located else {}
