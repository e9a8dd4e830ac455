"""The words and colours of figures."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr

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
    return literal(textwrap.shorten("; ".join(filter(None, parts)), 90, placeholder=" …"))


def panel_title(region: str, where: Mapping[Any, str]) -> str:
    """What sets one panel apart from the others."""
    parts = [f"Region {region}" if region.isdigit() else region]
    parts += [f"{dim} {label}" for dim, label in where.items() if dim != "region"]
    return literal(", ".join(filter(None, parts)))
