"""Choose the field among a source's groups and variables."""

import posixpath
import re
from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..._field import coordinates
from ..._field.coordinates import cf_attribute
from ..._field.space.areas import measure_name
from ..._field.space.crs import is_mapping, named_mappings
from ..._field.time import time_axis
from ..._messages import listing
from . import stamps
from .formats import HELD

ROLES = ("longitude", "latitude", "X", "Y")
_MOST_DATE_PARTS = 9  # as in C's struct tm


def chosen(
    groups: dict[str, xr.Dataset], label: str, variable: str | None, group: str | None
) -> tuple[xr.Dataset, Hashable]:
    """The group that holds the wanted variable, and its name there."""
    groups = {name.strip("/"): _with_inherited(name, groups) for name in groups}
    if group is not None:
        if group.strip("/") not in groups:
            raise ValueError(
                f"{label} has no group {group!r}, only {listing(filter(None, groups))}."
            )
        groups = {group.strip("/"): groups[group.strip("/")]}
    if HELD in groups.get("", ()):
        return _held(groups[""], label, variable)
    offered: dict[str, tuple[xr.Dataset, Hashable]] = {}
    for home, data in groups.items():
        own = data.encoding["own_variables"]
        data = data.set_coords(_descriptive(data))
        for name in own:
            if name in data.data_vars:
                offered[f"{home}/{name}".strip("/")] = data, name
    fields = _likeliest({key: data[name] for key, (data, name) in offered.items()})
    found = fields
    if variable is not None:
        wanted = variable.strip("/")
        if wanted in offered:
            found = [wanted]
        else:  # a bare name, in whichever group
            found = [key for key, (_, name) in offered.items() if name == wanted]
    if len(found) != 1:
        if variable and not found:
            problem = f"has no variable {variable!r}"
        else:
            problem = "has no single variable to map"
        raise ValueError(
            f"{label} {problem}. Choose with variable=... among: {listing(found or fields, 20)}."
        )
    return offered[found[0]]


def _held(data: xr.Dataset, label: str, variable: str | None) -> tuple[xr.Dataset, Hashable]:
    """A DataArray leaves no choice."""
    name = data.encoding["held_name"]
    if variable not in (None, name):
        raise ValueError(f"{label} is named {name!r}, not {variable!r}. Leave out variable.")
    return data, HELD


def _with_inherited(name: str, groups: dict[str, xr.Dataset]) -> xr.Dataset:
    """A group with what it may refer to: its ancestors' variables, and any named by a path."""
    group = groups[name].copy()
    above = name
    own = list(group.data_vars)
    while above != "/":
        above = posixpath.dirname(above)
        for key, variable in groups[above].variables.items():
            fits = all(group.sizes.get(dim, size) == size for dim, size in variable.sizes.items())
            if key not in group.variables and fits:
                group[key] = variable
    for key in own:
        for reference in str(cf_attribute(group[key], "coordinates") or "").split():
            home, leaf = posixpath.split(posixpath.normpath(posixpath.join(name, reference)))
            if leaf in groups.get(home, {}) and leaf not in group.coords:
                group.coords[leaf] = groups[home].variables[leaf]
    group.encoding["own_variables"] = own
    return group


def _descriptive(data: xr.Dataset) -> list[Hashable]:
    """The variables that locate or describe others, and are no fields themselves."""
    positions = coordinates.NAMES["longitude"] | coordinates.NAMES["latitude"]
    named: set[Any] = {"crs", "spatial_ref"}
    for key, variable in data.variables.items():
        named |= {variable.attrs.get("bounds"), variable.attrs.get("climatology")}
        named |= {*named_mappings(variable), measure_name(variable)}
        placing = any(coordinates.is_labelled(variable, role) for role in ROLES)
        timing = variable.ndim < 2 and time_axis.is_labelled_time(key, variable)
        if placing or timing or str(key).lower() in positions:
            named.add(key)
    if not any(named_mappings(variable) for variable in data.variables.values()):
        named |= {
            key
            for key, variable in data.variables.items()
            if variable.ndim == 0 and is_mapping(variable)
        }
    return [key for key in data.data_vars if key in named]


def _likeliest(variables: dict[str, xr.DataArray]) -> list[str]:
    """The variables that are most like a field."""
    ancillary = {
        name
        for one in variables.values()
        for name in str(one.attrs.get("ancillary_variables", "")).split()
    }
    ranked = {
        key: _rank(one)
        for key, one in variables.items()
        if one.ndim and one.dtype.kind in "iufbm" and one.name not in ancillary
        if not _spells_out_dates(one)
        if not key.endswith(("_bnds", "_bounds"))
        if not {"sample_dimension", "instance_dimension", "cf_role"} & set(one.attrs)
    }
    return [key for key in ranked if ranked[key] == max(ranked.values())]


def _rank(one: xr.DataArray) -> tuple[bool, ...]:
    """Maps in time come first, then maps, then series.

    Among equals, what lies at no place is auxiliary, and booleans beside numbers are their mask.
    """
    is_map = one.ndim > 1
    is_in_time = is_map and stamps.time_dim(one) is not None
    return is_map, is_in_time, _is_placed(one), one.dtype != bool


def _is_placed(one: xr.DataArray) -> bool:
    dims = {str(dim).lower() for dim in one.dims}
    return any(
        coordinates.candidates(one, role) or dims & coordinates.NAMES[role] for role in ROLES
    )


def _spells_out_dates(one: xr.DataArray) -> bool:
    """Whether a variable lists each step's year, month, day and so on, as ``time_vectors`` does."""
    named_so = re.match(r"(time|date)s?(_|vec)", str(one.name), re.IGNORECASE) is not None
    return named_so and one.ndim == 2 and min(one.shape) <= _MOST_DATE_PARTS and not _is_placed(one)
