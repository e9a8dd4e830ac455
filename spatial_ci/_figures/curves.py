"""Values at one site or region against the quantile, threshold or lag."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from .._messages import listing
from . import labels

_MOST_CURVES = 10
_AXES = {"quantile": "Quantile", "threshold": "Threshold", "lag": "Lag (time steps)"}
_SHARES = ("contagion_fraction", "tail_dependence")


def curve_dim(result: xr.Dataset) -> str | None:
    """The dimension to draw along, if there is one."""
    found = [dim for dim in _AXES if result.sizes.get(dim, 0) > 1]
    return max(found, key=lambda dim: result.sizes[dim], default=None)


def plot_curves(
    result: xr.Dataset, dim: str, names: list[str], ax: Any, style: dict[str, Any]
) -> Figure:
    """One panel for each variable, and one curve for each region or other label."""
    result = result.compute()
    numeric = result[dim].dtype.kind in "iuf"
    result = result.sortby(dim) if numeric else result
    others = [other for other in result[names[0]].dims if other != dim]
    places = list(np.ndindex(*(result.sizes[other] for other in others)))
    if len(places) > _MOST_CURVES:
        raise ValueError(
            f"That would be {len(places)} curves, and the limit is {_MOST_CURVES}. "
            f"Pick some along {listing(others)} with .sel(...) or .isel(...)."
        )
    own_figure = ax is None
    if own_figure:
        ax = plt.subplots(
            1, len(names), figsize=(4.8 * len(names) + 0.6, 3.9), layout="constrained"
        )[1]
    axes = labels.panels(ax, len(names))
    x = result[dim].values if numeric else np.arange(result.sizes[dim])
    for name, panel in zip(names, axes, strict=True):
        for place in places:
            one = result.isel(dict(zip(others, place, strict=True)))
            label = ", ".join(labels.of_coordinate(other, one[other].values) for other in others)
            (line,) = panel.plot(
                x, one[name], **{"marker": "o", "markersize": 4, "label": label, **style}
            )
            if f"{name}_lower" in one:
                ends = one[f"{name}_lower"], one[f"{name}_upper"]
                panel.fill_between(x, *ends, color=line.get_color(), alpha=0.2, linewidth=0)
        if (level := _under_independence(result, dim, name)) is not None:
            panel.plot(x, level, "--", color="0.3", linewidth=1, label="If sites were independent")
        if dim == "quantile":
            panel.set_xscale("logit")
            panel.xaxis.set_minor_locator(NullLocator())
        if len(x) <= 15:
            panel.set_xticks(x, [f"{one:g}" if numeric else one for one in result[dim].values])
        panel.set(xlabel=_AXES[dim], ylabel=labels.quantity(result, name, 38))
        if name in _SHARES:
            panel.set_ylim(0, min(1.02, panel.get_ylim()[1] * 1.1))
        panel.grid(color="0.92")
    if axes[0].get_legend_handles_labels()[1]:
        axes[0].legend(fontsize=8, frameon=False)
    if own_figure:
        axes[0].figure.suptitle(labels.with_intervals(result, "Bands"), fontsize=10)
    return axes[0].figure


def _under_independence(result: xr.Dataset, dim: str, name: str) -> NDArray | None:
    """The chance that a member is extreme anyway, on one step or on any of a span."""

    def stated(key: str) -> Any:
        return result[key].values if key in result.coords else result.attrs.get(key)

    if name not in _SHARES or stated("quantile") is None:
        return None
    ends = [
        str(lag).split(" to ") for lag in np.ravel(0 if stated("lag") is None else stated("lag"))
    ]
    span = np.array([int(end[-1]) - int(end[0]) + 1 for end in ends])
    usual = np.maximum(np.ravel(stated("quantile")), 1 - np.ravel(stated("quantile")))
    if len(np.unique(span if dim == "quantile" else usual)) > 1:
        return None  # each curve would have its own
    chance = 1 - (usual ** span[0] if dim == "quantile" else usual[0] ** span)
    return np.broadcast_to(chance, result.sizes[dim])
