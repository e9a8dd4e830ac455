"""Work out a field's layout from its dimensions and coordinates."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import listing
from . import coordinates, order, sphere
from .areas import area_factors
from .crs import GridMapping, is_lonlat, km_per_crs_unit, transform
from .layout import Layout
from .order import Order

_STATION_DIMS = {"station", "stations", "site", "sites", "gauge", "location", "point", "points"}


@dataclass(frozen=True)
class _Pair:
    """Two coordinates that locate the sites, and what their values mean."""

    x: xr.DataArray
    y: xr.DataArray
    spherical: bool = False
    km_per_unit: float | None = None
    unknown_units: str = ""

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys((*self.y.dims, *self.x.dims)))


def find_layout(data: xr.DataArray, not_spatial: Collection[Hashable] = ()) -> Layout:
    """Describe the sites of ``data``; ``not_spatial`` names dimensions known to be otherwise."""
    mapping = GridMapping.of(data)
    lonlat, axes = _lonlat(data), _axes(data)
    if axes is not None and (lonlat is None or axes.x.name != lonlat.x.name):
        axes = _with_units(axes, mapping, lonlat)
    projected = axes is not None and axes.km_per_unit is not None
    pair = axes if projected or lonlat is None or lonlat.unknown_units else lonlat
    pair = pair or lonlat
    if pair is None:
        return _unlocated(data, not_spatial, mapping)
    if pair is lonlat and pair.unknown_units:
        pair = _with_units(pair, mapping, None)
    if len(pair.dims) > 2:
        raise ValueError(
            f"The coordinates {pair.x.name!r} and {pair.y.name!r} vary along {listing(pair.dims)}, "
            "but sites must not move. Replace them by their first step, with .assign_coords(...)."
        )
    layout = _arranged(data, pair, axes, mapping)
    if projected and lonlat and lonlat.spherical and set(lonlat.dims) == set(layout.dims):
        lon, lat = (layout.arrange(_on(c, layout.dims)) for c in xr.broadcast(lonlat.x, lonlat.y))
        layout = replace(layout, lonlat=(lon, lat))
    return replace(layout, area_factors=area_factors(data, layout))


def _loaded(coordinate: xr.DataArray, degrees: bool = False) -> xr.DataArray:
    values = coordinates.load_degrees(coordinate) if degrees else coordinates.load(coordinate)
    if values.dtype.kind not in "iuf":
        raise ValueError(
            f"The coordinate {coordinate.name!r} holds {values.dtype}, not numbers. "
            "Convert it with .astype(float)."
        )
    return xr.DataArray(values, dims=coordinate.dims, name=coordinate.name, attrs=coordinate.attrs)


def _lonlat(data: xr.DataArray) -> _Pair | None:
    names = coordinates.find(data, "longitude"), coordinates.find(data, "latitude")
    if None in names:
        return None
    lon, lat = (_loaded(data[name], degrees=True) for name in names)
    if any(name not in data.coords for name in names):
        reason = f"{names[0]!r} and {names[1]!r} have no values. Add them with .assign_coords(...)."
        return _Pair(lon, lat, unknown_units=reason)
    if (
        coordinates.km_per_unit(lon)
        or (abs(lat.values) > 90.001).any()
        or (abs(lon.values) > 720).any()
    ):
        reason = (
            f"{names[0]!r} and {names[1]!r} are not degrees. If they are projected, "
            "set their attribute units to 'km' or 'm'."
        )
        return _Pair(lon, lat, unknown_units=reason)
    return _Pair(lon, lat.copy(data=lat.values.clip(-90, 90)), spherical=True)


def _axes(data: xr.DataArray) -> _Pair | None:
    x, y = coordinates.find(data, "X"), coordinates.find(data, "Y")
    return None if x is None or y is None else _Pair(_loaded(data[x]), _loaded(data[y]))


def _with_units(pair: _Pair, mapping: GridMapping, lonlat: _Pair | None) -> _Pair:
    """Settle what x and y measure, from their attributes or else from the CRS."""
    x, y = pair.x, pair.y
    x_km, y_km = coordinates.km_per_unit(x), coordinates.km_per_unit(y)
    if x_km != y_km:
        raise ValueError(
            f"{x.name!r} and {y.name!r} have different units. Give both 'km' or both 'm'."
        )
    if x_km:
        return _Pair(x, y, km_per_unit=x_km)
    if lonlat is None or not lonlat.spherical:
        crs = mapping.crs
        if is_lonlat(crs) and not (abs(y) > 90.001).any():
            return _Pair(x, y, spherical=True)
        if crs is not None and crs.is_geographic and crs.is_derived:
            x, y = xr.broadcast(x, y)
            lon, lat = transform(crs, crs.source_crs)(x.values, y.values)
            return _Pair(x.copy(data=lon), y.copy(data=lat), spherical=True)
        units = x.attrs.get("units")
        if crs is not None and crs.is_projected and units in (None, "", crs.axis_info[0].unit_name):
            return _Pair(x, y, km_per_unit=km_per_crs_unit(crs))
    if coordinates.is_rotated(x.name, x):
        reason = f"the rotated grid has neither lon and lat nor a CRS. {mapping.advice}"
    else:
        reason = pair.unknown_units or (
            f"the units of {x.name!r} and {y.name!r} are unknown. Set their attribute units to "
            f"'km' or 'm', as in da[{x.name!r}].attrs['units'] = 'km', or name them lon and lat."
        )
        reason += f" {mapping.advice}" if mapping.left_behind else ""
    return _Pair(x, y, unknown_units=reason)


def _unlocated(
    data: xr.DataArray, not_spatial: Collection[Hashable], mapping: GridMapping
) -> Layout:
    others = [dim for dim in data.dims if dim not in not_spatial]
    found = [dim for dim in others if str(dim).lower() in _STATION_DIMS]
    found = found or (others if not_spatial else [])
    if len(found) != 1:
        raise ValueError(
            f"No spatial coordinates were found among {listing(data.dims)}. Name "
            "them lon and lat, x and y, or station, for example with .rename(...)."
        )
    size = data.sizes[found[0]]
    nowhere = np.full((1, size), np.nan)
    reason = "the stations have no coordinates. Add lon and lat with .assign_coords(...)."
    return Layout(
        dims=(found[0],),
        rows=Order.unchanged(1),
        columns=Order.unchanged(size),
        x=nowhere,
        y=nowhere,
        spherical=False,
        km_per_unit=None,
        rounding=0.0,
        turns=np.zeros((1, 1)),
        mapping=mapping,
        unknown_units=reason,
        located=False,
    )


def _on(coordinate: xr.DataArray, dims: tuple[Hashable, ...]) -> NDArray:
    """Values on ``dims``, with a length of 1 where they do not vary."""
    missing = [dim for dim in dims if dim not in coordinate.dims]
    return coordinate.expand_dims(missing).transpose(*dims).values.astype(float)


def _arranged(data: xr.DataArray, pair: _Pair, axes: _Pair | None, mapping: GridMapping) -> Layout:
    rounding = max(coordinates.rounding(pair.x.values), coordinates.rounding(pair.y.values))
    dims, turns = pair.dims, np.zeros((1, 1))
    if len(dims) == 1:
        x, y = _on(pair.x, dims)[None], _on(pair.y, dims)[None]
        rows, columns = Order.unchanged(1), Order.unchanged(x.size)
    elif pair.x.ndim == pair.y.ndim == 1:
        x, y = pair.x.values.astype(float), pair.y.values.astype(float)
        rows = order.rising(pair.y.name, y)
        columns = (
            order.eastward(pair.x.name, x, rounding)
            if pair.spherical
            else order.rising(pair.x.name, x)
        )
        x, y = x[columns.forward][None], y[rows.forward][:, None]
        if pair.spherical:
            turns = np.cumsum(np.ceil(-np.diff(x, prepend=x[0, 0]) / 360), axis=1)
            if x[0, 0] >= 180:
                turns -= turns.max()  # PROJ refuses longitudes far past 360
            x = x + 360 * turns
        steps = np.r_[np.diff(x[0]), np.diff(y[:, 0])]
        rounding = min(rounding, 0.05 * steps.min(initial=np.inf))
    else:
        across, up = xr.broadcast(pair.x, pair.y)
        pair = replace(pair, x=across, y=up)
        dims, rows, columns = _curvilinear_order(data, pair, axes)
        x, y = (_on(c, dims)[np.ix_(rows.forward, columns.forward)] for c in (pair.x, pair.y))
    return Layout(
        dims=dims,
        rows=rows,
        columns=columns,
        x=x,
        y=y,
        spherical=pair.spherical,
        km_per_unit=pair.km_per_unit,
        rounding=rounding,
        turns=turns,
        mapping=mapping,
        unknown_units=pair.unknown_units,
    )


def _curvilinear_order(
    data: xr.DataArray, pair: _Pair, axes: _Pair | None
) -> tuple[tuple[Hashable, ...], Order, Order]:
    """Take directions from the grid's own axes, or else from how x and y change along it."""

    def drift(coordinate: xr.DataArray, dim: Hashable) -> float:
        steps = coordinate.astype(float).diff(dim).values
        steps = sphere.short_way(steps) if pair.spherical and coordinate is pair.x else steps
        return float(np.nansum(steps)) / max(steps.size, 1)

    if axes is not None and axes.x.ndim == axes.y.ndim == 1 and set(axes.dims) == set(pair.dims):
        dims, named = axes.dims, {axes.y.dims[0]: axes.y, axes.x.dims[0]: axes.x}
    else:
        dims = tuple(sorted(pair.dims, key=lambda dim: (abs(drift(pair.x, dim)), str(dim))))
        named = {}
    falling = [
        drift(named[dim] if dim in named and named[dim].name in data.coords else along, dim) < 0
        for dim, along in zip(dims, (pair.y, pair.x), strict=True)
    ]
    rows, columns = (
        np.arange(data.sizes[dim])[:: -1 if flip else 1]
        for dim, flip in zip(dims, falling, strict=True)
    )
    if not pair.spherical:
        return dims, Order(rows, rows), Order(columns, columns)
    points = sphere.to_cartesian(_on(pair.x, dims), _on(pair.y, dims))
    return dims, Order(rows, rows), order.around_globe(points, falling[1])
