"""The words and colours of figures."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._sources.flags import Flag

_WORDS = {
    "contagion_fraction": "Contagion: share of the region that is extreme with the site",
    "contagion": "Contagion: number of sites that are extreme with the site",
    "stability": "Stability index: mean number of sites extreme without the site",
}


def literal(text: object) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def quantity(data: xr.DataArray, width: int = 70) -> str:
    """What a variable shows, in words."""
    words = _WORDS.get(str(data.name)) or str(data.attrs.get("long_name", data.name))
    units = str(data.attrs.get("units", "1")).replace("km2", "km²")
    words = words[:1].upper() + words[1:] + ("" if units == "1" else f" ({units})")
    return literal(textwrap.fill(words, width))


def size_caveat(result: xr.Dataset, name: str) -> str:
    """Say so if a variable grows with the neighbourhood, and whole ones differ in size."""
    moving = str(result.attrs.get("region")).startswith(("Radius(", "Footprint("))
    grows = name == "contagion" or name.startswith(("stability", "extremal"))
    if not (moving and grows and {"n_sites", "flag"} <= set(result.data_vars)):
        return ""
    whole = result["flag"].fillna(0).values.astype(int) & Flag.neighbourhood_cut_short == 0
    sizes = result["n_sites"].values[whole & (result["n_sites"].values > 0)]
    if sizes.size == 0 or sizes.min() == sizes.max():
        return ""
    return f"\n(it also grows with the region, which holds {sizes.min()} to {sizes.max()} sites)"


def colours(name: str) -> str:
    """A perceptually uniform colour map; stability gets its own."""
    return "magma" if name.startswith("stability") or name in ("lower", "upper") else "viridis"


def subject(attrs: Mapping[Any, Any]) -> str:
    """The region and reference site of a result."""
    region = str(attrs.get("region", ""))
    if found := re.fullmatch(r"Radius\(km=(.*)\)", region):
        region = f"Region: sites within {float(found[1]):g} km"
    elif found := re.fullmatch(r"Window\(radius=(\d+)\)", region):
        region = "Region: a window of {0} × {0} cells".format(2 * int(found[1]) + 1)
    elif found := re.match(r"(Offsets|Footprint)\(", region):
        region = f"Region: the chosen {found[1].lower()}"
    else:
        region = f"Region: {region}" if region.startswith("stations") else ""
    parts = [f"Reference site: {attrs['at']}" if "at" in attrs else "", region]
    where = textwrap.shorten("; ".join(filter(None, parts)), 90, placeholder=" …")
    return literal("\n".join(filter(None, [where, _events(attrs)])))


def _events(attrs: Mapping[Any, Any]) -> str:
    """What counts as extreme, if the result is counted."""
    side = "below" if attrs.get("tail") == "lower" else "above"
    if "quantile" in attrs:
        text = f"Extreme: steps {side} each site's {attrs['quantile']:g} quantile"
    elif isinstance(attrs.get("threshold"), str):
        text = f"Extreme: steps {side} the given thresholds"
    else:
        text = f"Extreme: steps {side} {attrs['threshold']:g}" if "threshold" in attrs else ""
    return "; ".join(filter(None, [text, f"lag {attrs['lag']}" if "lag" in attrs else ""]))


def with_intervals(result: xr.Dataset, drawn_as: str) -> str:
    """The subject of a chart, and the level of any intervals."""
    level = result.attrs.get("confidence")
    notes = [subject(result.attrs), f"{drawn_as}: {100 * level:g}% intervals" if level else ""]
    return "; ".join(filter(None, notes))


def of_coordinate(dim: object, label: object) -> str:
    """A label with its dimension, unless it names a region."""
    return literal(label if dim in ("region", "station") else f"{dim} {label}")


def panels(ax: Any, count: int) -> NDArray:
    """A user's axes as a flat array, checked against the panels that a result needs."""
    axes = np.array(ax, object).ravel()
    if len(axes) != count:
        raise ValueError(
            f"This result needs {count} panels, but ax has {len(axes)}. "
            "Pass more axes, or pick one map with .sel(...) and one variable."
        )
    return axes


def panel_title(region: str, where: Mapping[Any, str]) -> str:
    """What sets one panel apart from the others."""
    parts = [f"Region {region}" if region.isdigit() else region]
    parts += [of_coordinate(dim, label) for dim, label in where.items() if dim != "region"]
    return ", ".join(filter(None, [literal(parts[0]), *parts[1:]]))
