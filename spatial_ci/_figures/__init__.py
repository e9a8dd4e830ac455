"""Figures of results."""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from .._measures.results import as_dataset, layout_of
from .._messages import listing
from .charts import plot_against_distance, plot_values
from .curves import curve_dim, plot_curves
from .maps import plot_maps

_FEW_STATIONS = 5  # read better as curves than as maps


def plot(
    data: xr.Dataset | xr.DataArray,
    variables: str | Sequence[str] | None,
    ax: Any,
    hatch: bool,
    projection: Any,
    outlines: Any,
    style: dict[str, Any],
) -> Figure:
    """Draw whichever kind of figure suits a result."""
    result = as_dataset(data)
    names = [variables] if isinstance(variables, str) else list(variables or [])
    if unknown := [name for name in names if name not in result.data_vars]:
        raise ValueError(
            f"The result has no variable {listing(unknown)}, only {listing(result.data_vars, 20)}."
        )
    second = "stability_fraction" if "stability_fraction" in result.data_vars else "stability"
    usual = ("contagion_fraction", second, "contagion_fraction_change", "stability_fraction_change")
    leading = [name for name in usual if name in result.data_vars]
    if set(result.data_vars) == {"lower", "upper"}:
        leading = ["lower", "upper"]
    defaults = leading or [str(next(iter(result.data_vars)))]
    if {"site_a", "site_b"} <= set(result.dims):
        return plot_against_distance(result[(names or defaults)[0]], ax, style)
    layout = layout_of(result)
    single = ax is None or hasattr(ax, "__len__")
    few = layout is None or (not layout.is_grid and layout.size <= _FEW_STATIONS)
    if few and (along := curve_dim(result)):
        return plot_curves(result, along, names or defaults[: None if single else 1], ax, style)
    if layout is None:
        return plot_values(result, names or defaults[: None if single else 1], ax, style)
    single &= all(size == 1 for dim, size in result.sizes.items() if dim not in layout.dims)
    names = names or defaults[: None if single else 1]
    return plot_maps(result, layout, names, ax, hatch, projection, outlines, style)
