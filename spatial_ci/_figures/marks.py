"""What is drawn over a map: hatching, region outlines and the reference site."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from .._regions.polygons import parts
from .._sources import flags
from .._sources.flags import Flag
from .canvas import LONLAT, Canvas, projection_of

_HALO = [withStroke(linewidth=2.6, foreground="white")]
_BEYOND = "Further than was searched"
_HATCHES = {"Flagged as doubtful": "////", "Not significant": "...", _BEYOND: "xxx"}
MARKERS = {"Flagged as doubtful": "v", "Not significant": "X", _BEYOND: "^"}
_UNMARKED = ("flag", "n_sites", "n_replicates", "n_events")
_LEAST_WHOLE = 0.85  # of a neighbourhood; with less, the stability fraction is biased


def flagged(one_map: xr.Dataset, bits: Flag) -> NDArray:
    """Where any of some flags is set."""
    return one_map["flag"].fillna(0).values.astype(int) & bits > 0


def doubts(one_map: xr.Dataset, name: str) -> dict[str, NDArray]:
    """Where flags that bear on a variable are set, and where it is not significant."""
    found = {}
    if "flag" in one_map and name not in _UNMARKED:
        bits = flags.ABOUT_THE_SITE | Flag.fallen_before_nearest_site
        if name.startswith(("stability", "extremal")):
            bits = (bits | flags.ABOUT_THE_JOINT) & ~Flag.trend
        found["Flagged as doubtful"] = flagged(one_map, bits) | _cut_short(one_map, name)
        if name == "reach":
            found[_BEYOND] = flagged(one_map, Flag.not_fallen_by_max_km)
    if "significant" in one_map and name.startswith("contagion"):
        found["Not significant"] = one_map["significant"].values == 0
    if name == "stability_fraction_change" and f"{name}_lower" in one_map:
        found["Not significant"] = (one_map[f"{name}_lower"] * one_map[f"{name}_upper"]).values <= 0
    return found


def _cut_short(one_map: xr.Dataset, name: str) -> NDArray | bool:
    """Where a short neighbourhood matters. Changes cancel it, and fractions bear a little."""
    cut = flagged(one_map, Flag.neighbourhood_cut_short)
    if "_change" in name or not name.startswith(("contagion", "stability", "extremal")):
        return False
    if "_fraction" not in name:
        return cut
    if name.startswith("contagion") or "n_sites" not in one_map:
        return False
    sizes = one_map["n_sites"].values
    whole = sizes[~cut & (sizes > 0)]
    return cut & (sizes < _LEAST_WHOLE * (whole.min() if whole.size else sizes.max()))


def hatch_cells(ax: Any, corners: NDArray, where: NDArray, meaning: str, ink: str) -> Any:
    """Hatch some cells of a grid, and return an entry for the legend."""
    changes = np.argwhere(np.diff(where, prepend=False, append=False, axis=1))
    rings = (
        np.r_[corners[row, first : stop + 1], corners[row + 1, first : stop + 1][::-1]]
        for (row, first), (_, stop) in zip(changes[::2], changes[1::2], strict=True)
    )
    return hatch(ax, rings, meaning, ink)


def hatch(ax: Any, rings: Iterable[NDArray], meaning: str, ink: str) -> Any:
    """Hatch some polygons, and return an entry for the legend."""
    outline = Path.make_compound_path(*(Path(np.r_[ring, ring[:1]], closed=True) for ring in rings))
    look: dict[str, Any] = {"hatch": _HATCHES[meaning], "linewidth": 0, "hatch_linewidth": 0.5}
    ax.add_artist(PathPatch(outline, fill=False, edgecolor=ink, zorder=1.2, **look))
    return Patch(
        facecolor="0.45" if ink == "white" else "0.92", edgecolor=ink, label=meaning, **look
    )


def point_entry(meaning: str) -> Any:
    """The legend's entry for stations of another shape."""
    return Line2D([], [], marker=MARKERS[meaning], color="0.45", linestyle="", label=meaning)


def draw_region(ax: Any, canvas: Canvas, attrs: Mapping[Any, Any], label: str, size: float) -> list:
    """Outline the region of a panel, and return entries for the legend."""
    outlines = json.loads(attrs.get("region_outlines", "{}"))
    text = outlines.get(label, outlines.get(""))
    entries = []
    for part in parts(shapely.from_wkt(text)):
        if isinstance(part, shapely.Point):
            look: dict[str, Any] = {"marker": "o", "markerfacecolor": "none", "linestyle": ""}
            look |= {"markersize": size**0.5 + 3, "color": "crimson"}
            lines = [part]
        else:
            look = {"linewidth": 1.1, "color": "crimson", "path_effects": _HALO}
            lines = parts(part.boundary if isinstance(part, shapely.Polygon) else part)
            lines = [line.segmentize(line.length / 200) for line in lines if line.length]
        for line in lines:
            x, y = shapely.get_coordinates(line).T
            _draw(ax, canvas, x, y, look)
        entries = [Line2D([], [], label="Region", **look)]
    return entries


def mark_reference(ax: Any, canvas: Canvas, attrs: Mapping[Any, Any]) -> list:
    """Put a star on the reference site, and return entries for the legend."""
    if "at_x" not in attrs:
        return []
    look: dict[str, Any] = {"marker": "*", "markersize": 13, "linestyle": ""}
    look |= {"markerfacecolor": "crimson", "markeredgecolor": "white"}
    _draw(ax, canvas, [attrs["at_x"]], [attrs["at_y"]], look)
    return [Line2D([], [], label="Reference site", **look)]


def _draw(ax: Any, canvas: Canvas, x: Any, y: Any, look: dict[str, Any]) -> None:
    placing = {} if projection_of(ax) is None else {"transform": LONLAT}
    ax.plot(*canvas.positions(x, y), zorder=3, scalex=False, scaley=False, **placing, **look)
