"""Colour the sites of one map: as a grid, as cells of any shape, or as dots."""

from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from .._field.space.layout import Layout
from . import marks
from .canvas import Canvas, projection_of
from .doubts import Doubt

Marked: TypeAlias = dict[Doubt, NDArray]  # the sites that each doubt touches
_OF_AN_OUTLINE = ("s", "marker", "edgecolors", "linewidths", "alpha")


def dot_area(layout: Layout) -> float:
    """In square points; the more stations, the smaller."""
    return float(np.clip(8000 / layout.size, 4, 60))


def paint(
    ax: Any, canvas: Canvas, values: NDArray, marked: Marked, style: dict[str, Any], ink: marks.Ink
) -> tuple[Any, list]:
    """Draw one map with its hatching; return the image and entries for the legend."""
    if canvas.cell_outlines is not None:
        return _polygons(ax, canvas, values, marked, style, ink)
    if canvas.corners is not None:
        corners, drawable = canvas.mesh(projection_of(ax))
    elif canvas.cell_radii is not None:
        corners, drawable, sites = canvas.pixels(projection_of(ax))
        values = values.ravel()[sites]
        marked = {doubt: mask.ravel()[sites] for doubt, mask in marked.items()}
    else:
        return _dots(ax, canvas, values, marked, style)
    known = np.isfinite(values) & drawable
    x, y = np.moveaxis(corners, -1, 0)
    # The corners are already projected, which spares cartopy's own handling of the seam.
    style = {"rasterized": True} | style
    image = plt.Axes.pcolormesh(ax, x, y, np.where(known, values, np.nan), **style)
    entries = [
        marks.hatch_cells(ax, corners, mask, doubt, ink)
        for doubt, mask in _among(known, marked).items()
    ]
    return image, entries


def _among(known: NDArray, marked: Marked) -> Marked:
    """The doubts that touch any known site."""
    return {doubt: mask & known for doubt, mask in marked.items() if (mask & known).any()}


def _polygons(
    ax: Any, canvas: Canvas, values: NDArray, marked: Marked, style: dict[str, Any], ink: marks.Ink
) -> tuple[Any, list]:
    polygons, drawable = canvas.polygons(projection_of(ax))
    known = np.isfinite(values) & drawable
    known.reshape(-1)[canvas.layout.copies] = False
    # An edge in the cell's own colour closes the hairlines between cells.
    seamless = {"antialiased": False, "edgecolors": "face", "linewidths": 0.3}
    style = {"rasterized": True, **seamless, **style}
    cells = PolyCollection(polygons[known], array=values[known], **style)
    plt.Axes.add_collection(ax, cells, autolim=False)
    entries = [
        marks.hatch(ax, polygons[mask], doubt, ink) for doubt, mask in _among(known, marked).items()
    ]
    return cells, entries


def _dots(
    ax: Any, canvas: Canvas, values: NDArray, marked: Marked, style: dict[str, Any]
) -> tuple[Any, list]:
    points = canvas.on(projection_of(ax), *canvas.centres)
    area = dot_area(canvas.layout)
    edge = {"edgecolors": "0.25", "linewidths": 0.4 if area > 8 else 0}
    known = np.isfinite(values)
    ax.scatter(*points[~known].T, s=area / 2, facecolors="none", **edge)
    has_empty_circles = edge["linewidths"] and _any_in_view(ax, canvas, points[~known])

    # Hatching would hide a dot's colour, so a doubtful station gets the shape of its last doubt.
    style = {"s": area, "zorder": 2.1, **edge, **style}
    not_drawn = known
    entries = []
    for doubt, mask in reversed(marked.items()):
        now = mask & not_drawn
        if now.any():
            _doubtful_dots(ax, points[now], values[now], style | {"marker": doubt.marker})
            entries.append(marks.point_entry(doubt))
            not_drawn = not_drawn & ~now
    if has_empty_circles:
        entries.append(marks.empty_point_entry())
    return ax.scatter(*points[not_drawn].T, c=values[not_drawn], **style), entries


def _any_in_view(ax: Any, canvas: Canvas, points: NDArray) -> bool:
    left, right, bottom, top = canvas.frame(projection_of(ax))
    x, y = points.T
    return bool(np.any((left <= x) & (x <= right) & (bottom <= y) & (y <= top)))


def _doubtful_dots(ax: Any, points: NDArray, values: NDArray, style: dict[str, Any]) -> None:
    """The outlines lie below all colours. On top, those of crowded crosses would hide them."""
    ax.scatter(*points.T, c=values, **style | {"linewidths": 0})
    outline = {key: style[key] for key in _OF_AN_OUTLINE if key in style}
    below = style["zorder"] - 0.05
    ax.scatter(*points.T, facecolors="none", zorder=below, **outline)
