"""The words and colours of figures."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_WORDS = {
    "contagion_fraction": "Contagion: share of the region that is extreme with the site",
    "stability_fraction": "Stability: share of the region that is extreme without the site",
    "contagion_fraction_change": "Change in contagion, as a share of the region",
    "stability_fraction_change": "Change in stability, as a share of the region",
    "reach": "Reach: distance at which tail dependence falls to {level:g}",
    "contagion": "Contagion: number of sites that are extreme with the site",
    "stability": "Stability index: mean number of sites extreme without the site",
}


def literal(text: object) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def quantity(result: xr.Dataset, name: str, width: int = 70) -> str:
    """What a variable shows, in words."""
    data, words = result[name], _WORDS.get(name, "").format(level=result.attrs.get("level", 0.5))
    if not words or result.attrs.get("measure") == "reliability":
        words = str(data.attrs.get("long_name", name))
    units = str(data.attrs.get("units", "1")).replace("km2", "km²")
    words = words[:1].upper() + words[1:] + ("" if units == "1" else f" ({units})")
    return literal(textwrap.fill(words, width))


def size_caveat(result: xr.Dataset, name: str) -> str:
    """Say so if a variable grows with the neighbourhood, and those differ in size."""
    moving = str(result.attrs.get("region")).startswith(("Radius(", "Footprint("))
    grows = name == "contagion" or name in (
        "stability",
        "stability_given_crossing",
        "extremal_coefficient",
    )
    if not (moving and grows and "n_sites" in result.data_vars):
        return ""
    sizes = result["n_sites"].values[result["n_sites"].values > 0]
    if sizes.size == 0 or sizes.min() == sizes.max():
        return ""
    return f"\n(it also grows with the region, which holds {sizes.min()} to {sizes.max()} sites)"


def colours(name: str) -> str:
    """A perceptually uniform colour map; stability gets its own."""
    if name.endswith("_change"):
        return "RdBu_r"
    return "magma" if name.startswith("stability") or name in ("lower", "upper") else "viridis"


def subject(attrs: Mapping[Any, Any]) -> str:
    """The region and reference site of a result."""
    region = str(attrs.get("region", ""))
    region = _in_words(region) or (region if region.startswith("stations") else "")
    region = f"Region: {region}" if region else ""
    parts = [f"Reference site: {attrs['at']}" if "at" in attrs else "", region]
    where = textwrap.shorten("; ".join(filter(None, parts)), 90, placeholder=" …")
    return literal("\n".join(filter(None, [where, _events(attrs), _smoothing(attrs)])))


def _in_words(neighbourhood: str) -> str:
    if found := re.fullmatch(r"Radius\(km=(.*)\)", neighbourhood):
        return f"sites within {float(found[1]):g} km"
    if found := re.fullmatch(r"Window\(radius=(\d+)\)", neighbourhood):
        return "a window of {0} × {0} cells".format(2 * int(found[1]) + 1)
    if found := re.fullmatch(r"Nearest\(k=(\d+)\)", neighbourhood):
        return f"the {found[1]} nearest sites"
    found = re.match(r"(Offsets|Footprint)\(", neighbourhood)
    return f"the chosen {found[1].lower()}" if found else ""


def _smoothing(attrs: Mapping[Any, Any]) -> str:
    if "smooth" not in attrs:
        return ""
    over = _in_words(str(attrs["smooth"]))
    chosen = ", as chosen from the data" if "smooth_chosen" in attrs else ""
    return (f"Smoothed over {over}" if over else "Not smoothed") + chosen


def overall(result: xr.Dataset) -> str:
    """The mean change of a single map."""
    if "overall_change" not in result or result["overall_change"].size > 1:
        return ""
    change, p = (result[name].values.item() for name in ("overall_change", "overall_p_value"))
    chance = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    return f"Mean change in contagion: {change:+z.3f} ({chance})".replace("-", "−")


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
