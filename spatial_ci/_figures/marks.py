"""What is drawn over a map: hatching, region outlines and the reference site.

Each function returns its entries for the legend.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from .._regions.polygons import parts
from .canvas import LONLAT, Canvas, projection_of
from .doubts import Doubt

_WHITE_EDGE = [withStroke(linewidth=2.6, foreground="white")]
_SEGMENTS = 200  # of an outline, so that it bends with the projection


class Ink(NamedTuple):
    """The colour of hatching, and the ground on which the legend shows it."""

    lines: str
    ground: str


ON_DARK = Ink(lines="white", ground="0.45")
ON_PALE = Ink(lines="0.25", ground="0.92")


def hatch_cells(ax: Any, corners: NDArray, where: NDArray, doubt: Doubt, ink: Ink) -> Any:
    """Hatch some cells of a grid, with one polygon for each run of them in a row."""
    edges = np.argwhere(np.diff(where, prepend=False, append=False, axis=1))
    polygons = []
    for (row, first), (_, stop) in edges.reshape(-1, 2, 2):
        along_bottom = corners[row, first : stop + 1]
        along_top = corners[row + 1, first : stop + 1]
        polygons.append(np.concatenate([along_bottom, along_top[::-1]]))
    return hatch(ax, polygons, doubt, ink)


def hatch(ax: Any, polygons: Iterable[NDArray], doubt: Doubt, ink: Ink) -> Any:
    """Hatch some polygons, each on (corner, 2)."""
    paths = [Path(np.concatenate([corners, corners[:1]]), closed=True) for corners in polygons]
    style: dict[str, Any] = {
        "hatch": doubt.hatch,
        "edgecolor": ink.lines,
        "linewidth": 0,
        "hatch_linewidth": 0.5,
    }
    ax.add_artist(PathPatch(Path.make_compound_path(*paths), fill=False, zorder=1.2, **style))
    return Patch(facecolor=ink.ground, label=doubt.label, **style)


def point_entry(doubt: Doubt) -> Any:
    """The legend's entry for stations of another shape."""
    return Line2D([], [], marker=doubt.marker, color="0.45", linestyle="", label=doubt.label)


def empty_point_entry() -> Any:
    """The legend's entry for stations without a value."""
    style: dict[str, Any] = {"marker": "o", "markersize": 4, "markeredgewidth": 0.4}
    return Line2D([], [], color="0.25", fillstyle="none", linestyle="", label="No value", **style)


def draw_region(
    ax: Any, canvas: Canvas, attrs: Mapping[Any, Any], label: str, dot_area: float
) -> list:
    """Outline the region of a panel. Its stations get a ring around their dots."""
    outlines = json.loads(attrs.get("region_outlines", "{}"))
    wkt = outlines.get(label, outlines.get(""))  # a single region has no label
    entries = []
    style: dict[str, Any]
    for part in parts(shapely.from_wkt(wkt)):
        if isinstance(part, shapely.Point):
            style = {"marker": "o", "markerfacecolor": "none", "linestyle": ""}
            style |= {"markersize": dot_area**0.5 + 3, "color": "crimson"}
            lines = [part]
        else:
            style = {"linewidth": 1.1, "color": "crimson", "path_effects": _WHITE_EDGE}
            lines = parts(part.boundary if isinstance(part, shapely.Polygon) else part)
            lines = [line.segmentize(line.length / _SEGMENTS) for line in lines if line.length]
        for line in lines:
            x, y = shapely.get_coordinates(line).T
            _draw(ax, canvas, x, y, style)
        entries = [Line2D([], [], label="Region", **style)]
    return entries


def mark_reference(ax: Any, canvas: Canvas, attrs: Mapping[Any, Any]) -> list:
    """Put a star on the reference site."""
    if "at_x" not in attrs:
        return []
    style: dict[str, Any] = {"marker": "*", "markersize": 13, "linestyle": ""}
    style |= {"markerfacecolor": "crimson", "markeredgecolor": "white"}
    _draw(ax, canvas, [attrs["at_x"]], [attrs["at_y"]], style)
    return [Line2D([], [], label="Reference site", **style)]


def _draw(ax: Any, canvas: Canvas, x: Any, y: Any, style: dict[str, Any]) -> None:
    placing = {} if projection_of(ax) is None else {"transform": LONLAT}
    ax.plot(*canvas.positions(x, y), zorder=3, scalex=False, scaley=False, **placing, **style)
