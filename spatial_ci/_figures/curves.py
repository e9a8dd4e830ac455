"""Values at one site or region against the quantile, threshold or lag."""

from collections.abc import Hashable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from .._lags import NO_LAG, LagSpan
from .._measures.declaration import Scale, limit_names
from .._measures.variables import CONTAGION_BY_CHANCE
from .._messages import listing
from . import labels, legends, panels
from .looks import look_in

_MOST_CURVES = 10
_MOST_TICKS = 15
_LEGEND_LINE_INCHES = 0.19
_BY_CHANCE: dict[str, Any] = {"linestyle": "--", "color": "0.3", "linewidth": 1}
_AXIS_LABELS = {"quantile": "Quantile", "threshold": "Threshold", "lag": "Lag (time steps)"}


def curve_dim(result: xr.Dataset) -> str | None:
    """The dimension to draw along, if there is one."""
    found = [dim for dim in _AXIS_LABELS if result.sizes.get(dim, 0) > 1]
    return max(found, key=lambda dim: result.sizes[dim], default=None)


def plot_curves(
    result: xr.Dataset, dim: str, names: list[str], ax: Any, style: dict[str, Any]
) -> Figure:
    """One panel for each variable, and one curve for each region or other label."""
    result = result.compute()
    if result[dim].dtype.kind in "iuf":
        result = result.sortby(dim)
        x = result[dim].values
        tick_labels = [f"{value:g}" for value in x]
    else:  # spans of lags
        x = np.arange(result.sizes[dim])
        tick_labels = [labels.literal(label) for label in result[dim].values]
    curves = each_curve(result, dim, names[0])

    own_figure = ax is None
    if own_figure:
        size = 4.8 * len(names) + 0.6, 3.9
        _, ax = plt.subplots(1, len(names), figsize=size, layout="constrained")
    axes = panels.checked(ax, len(names))
    for name, panel in zip(names, axes, strict=True):
        for label, curve in curves:
            draw_curve(panel, x, curve, name, legends.labelled(label, style))
        look = look_in(result, name)
        is_probability = look.is_probability
        if is_probability:
            _draw_chance(panel, x, result, dim)
        if look.scale is Scale.RATIO:
            panel.axhline(1, label="If sites were independent", **_BY_CHANCE)
        if dim == "quantile":
            panel.set_xscale("logit")
            panel.xaxis.set_minor_locator(NullLocator())
        if len(x) <= _MOST_TICKS:
            panel.set_xticks(x, tick_labels)
        panel.set(xlabel=_AXIS_LABELS[dim], ylabel=labels.quantity(result, name, 38))
        if is_probability:
            _, top = panel.get_ylim()
            panel.set_ylim(0, min(1.02, top * 1.1))
        panel.grid(color="0.92")

    if own_figure:
        _add_legend_below(axes[0])
        labels.set_heading(axes[0].figure, labels.with_intervals(result, "Bands"), fontsize=10)
    else:
        legends.add(axes[0])
    return axes[0].figure


def _add_legend_below(ax: Any) -> None:
    """The curves and the line of chance often leave no corner free."""
    entries, _ = ax.get_legend_handles_labels()
    ax.figure.set_figheight(ax.figure.get_figheight() + len(entries) * _LEGEND_LINE_INCHES)
    legends.add(ax, loc="upper left", bbox_to_anchor=(0, -0.18))


def each_curve(
    result: xr.Dataset, dim: Hashable, name: str, most: int = _MOST_CURVES
) -> list[tuple[str, xr.Dataset]]:
    """The label and values of each curve."""
    others = [other for other in result[name].dims if other != dim]
    places = list(np.ndindex(*(result.sizes[other] for other in others)))
    if len(places) > most:
        raise ValueError(
            f"That would be {len(places)} curves, and the limit is {most}. "
            f"Pick some along {listing(others)} with .sel(...) or .isel(...)."
        )
    curves = []
    for place in places:
        curve = result.isel(dict(zip(others, place, strict=True)))
        parts = []
        for other in others:
            label = curve[other].values
            parts.append(labels.explained(labels.of_coordinate(other, label), result, other, label))
        curves.append((", ".join(parts), curve))
    return curves


def draw_curve(ax: Any, x: NDArray, curve: xr.Dataset, name: str, style: dict[str, Any]) -> Any:
    """With the band of any interval. Returns the line."""
    (line,) = ax.plot(x, curve[name], **{"marker": "o", "markersize": 4} | style)
    lower, upper = limit_names(name)
    if lower in curve:
        band = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
        ax.fill_between(x, curve[lower], curve[upper], **band)
    return line


def _stated(result: xr.Dataset, option: str) -> Any:
    """An option's values: a coordinate if the user gave a list, and else an attribute or None."""
    return result[option].values if option in result.coords else result.attrs.get(option)


def _draw_chance(ax: Any, x: NDArray, result: xr.Dataset, dim: str) -> None:
    """The counted value by chance if one line can show it, and otherwise that of the quantile."""
    counted = result.get(CONTAGION_BY_CHANCE.name)
    if counted is not None and counted.dims == (dim,):
        ax.plot(x, counted, label="If sites were independent", **_BY_CHANCE)
    elif (chance := _without_seasons(result, dim)) is not None:
        ax.plot(x, chance, label="If independent, and without seasons", **_BY_CHANCE)


def _without_seasons(result: xr.Dataset, dim: str) -> NDArray | None:
    """The chance that a member is extreme anyway, on one step or on any of a span."""
    # Spells or a base period may have moved the rate, and a second field has its own season.
    if "extremes" in result.attrs or labels.has_two_fields(result.attrs):
        return None
    quantiles = _stated(result, "quantile")
    if quantiles is None:
        return None
    not_extreme = np.maximum(np.ravel(quantiles), 1 - np.ravel(quantiles))  # in either tail
    lags = _stated(result, "lag")
    spans = [NO_LAG] if lags is None else map(LagSpan.from_label, np.ravel(lags))
    steps = np.array([len(span.steps) for span in spans])

    # One line serves only if what is not along the axis is the same for every curve.
    if dim == "quantile":
        steps = np.unique(steps)
        shared = len(steps) == 1
    else:
        not_extreme = np.unique(not_extreme)
        shared = len(not_extreme) == 1
    if not shared:
        return None
    return np.broadcast_to(1 - not_extreme**steps, result.sizes[dim])
