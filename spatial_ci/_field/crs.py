"""Read a field's coordinate reference system from its CF grid mapping."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    from pyproj import CRS

_DESCRIPTIONS = ("crs_wkt", "spatial_ref", "proj4", "proj4text", "proj4_params", "epsg_code", "crs")


@dataclass
class GridMapping:
    """What a field says of its CRS. It is parsed only when needed, because that can be slow."""

    name: Hashable | None  # the coordinate that holds it
    attrs: dict[str, Any]
    left_behind: str | None = None  # a variable that the field names but does not carry

    @classmethod
    def of(cls, data: xr.DataArray) -> GridMapping:
        named = data.attrs.get("grid_mapping") or data.encoding.get("grid_mapping")
        named = str(named).split(":")[0].strip() if named else None
        mappings = [
            name
            for name, coordinate in data.coords.variables.items()
            if {"grid_mapping_name", "crs_wkt"} & set(coordinate.attrs)
        ]
        for name in (named, *mappings, "spatial_ref", "crs"):
            if name in data.coords and data.coords[name].attrs:
                return cls(name, dict(data.coords[name].attrs))
        return cls(None, {"crs": data.attrs["crs"]} if "crs" in data.attrs else {}, named)

    @cached_property
    def crs(self) -> CRS | None:
        if not self.attrs:
            return None
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        described = [self.attrs[key] for key in _DESCRIPTIONS if key in self.attrs]
        try:
            return CRS.from_user_input(described[0]) if described else CRS.from_cf(self.attrs)
        except (CRSError, KeyError) as error:
            raise ValueError(
                f"The CRS in {self.name or 'crs'!r} cannot be read ({error}). "
                "Replace it with .rio.write_crs(...) from rioxarray."
            ) from error

    @property
    def advice(self) -> str:
        """How to give the field a CRS."""
        if self.left_behind:
            return (
                f"Its CRS was left behind in the Dataset's variable {self.left_behind!r}: open the "
                f"file with decode_coords='all', or call ds.set_coords({self.left_behind!r}) first."
            )
        return (
            "Give it one with .rio.write_crs(...) or read_stations(crs=...), "
            "or keep the Dataset's with ds.set_coords('crs')."
        )


def is_lonlat(crs: CRS | None) -> bool:
    """Whether a CRS is true longitude and latitude, not a rotated pole or a projection."""
    return crs is not None and crs.is_geographic and not crs.is_derived


def km_per_crs_unit(crs: CRS | None) -> float | None:
    """The length of one unit of a projected CRS."""
    if crs is None or not crs.is_projected:
        return None
    return crs.axis_info[0].unit_conversion_factor / 1000


def transform(source: Any, target: Any) -> Any:
    """A function from x and y in one CRS to x and y in another."""
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True).transform
