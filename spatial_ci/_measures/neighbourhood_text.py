"""How the attributes ``region`` and ``smooth`` state a neighbourhood, and how to read that back.

Users' files hold this text, so its form never changes, whatever becomes of the classes.
"""

import ast
import json
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._regions.neighbourhoods import (
    Footprint,
    Nearest,
    Neighbourhood,
    Offsets,
    Radius,
    Window,
    listed_steps,
)

# With a dict of neighbourhoods, this attribute holds the text of each as JSON, by label.
BY_LABEL = "region_neighbourhoods"

_DIGITS_OF_A_SHAPE = 3  # in the words for its longer side


class _Form(NamedTuple):
    """The text of one kind of neighbourhood is an opening, a value and a closing bracket."""

    opening: str
    value: Callable[[Any], object]
    words: Callable[[str], str]  # for a figure, from the value as text
    in_km: bool = False  # so that it holds more sites in some places than in others


def _window_in_words(radius: str) -> str:
    if int(radius) == 0:
        return "the same place"
    side = 2 * int(radius) + 1
    return f"a window of {side} × {side} cells"


def _nearest_in_words(k: str) -> str:
    return "the nearest site" if int(k) == 1 else f"the {k} nearest sites"


def _shift(x: float, y: float) -> str:
    return f"dx = {x:zg}, dy = {y:zg}".replace("-", "−")


def _offsets_in_words(offsets: str) -> str:
    steps = ast.literal_eval(offsets)
    if len(steps) == 1:
        return f"the cell at {_shift(*steps[0])}"
    middle = np.mean(steps, axis=0).round(1)
    return f"{len(steps)} cells around {_shift(*middle) if middle.any() else 'the site'}"


def _footprint_in_words(wkt: str) -> str:
    """Its centre is given in x and y, which are not east and north on a projected grid."""
    import shapely

    shape = shapely.from_wkt(wkt)
    left, bottom, right, top = shape.bounds
    lengths = np.array([right - left, top - bottom])
    decimals = _DIGITS_OF_A_SHAPE - 1 - math.floor(math.log10(lengths.max()))
    width, height = lengths.round(decimals)
    middle = np.round(shape.centroid.coords[0], decimals)
    return f"{width:g} × {height:g} km around {_shift(*middle) if middle.any() else 'the site'}"


_FORMS = {
    Window: _Form("Window(radius=", lambda window: window.radius, _window_in_words),
    Offsets: _Form("Offsets(offsets=", lambda steps: steps.offsets, _offsets_in_words),
    Nearest: _Form("Nearest(k=", lambda nearest: nearest.k, _nearest_in_words),
    Radius: _Form(
        "Radius(km=",
        lambda circle: circle.km,
        lambda km: f"sites within {float(km):g} km",
        in_km=True,
    ),
    Footprint: _Form(
        "Footprint(",
        lambda footprint: footprint.geometry.wkt,
        _footprint_in_words,
        in_km=True,
    ),
}


class StatedNeighbourhood(NamedTuple):
    """What a figure needs to know of the neighbourhood that a result states."""

    words: str
    in_km: bool


def write(neighbourhood: Neighbourhood, with_centre: bool = False) -> str:
    """The text for an attribute. ``with_centre`` says that the site's place can be a member."""
    (form,) = (form for kind, form in _FORMS.items() if isinstance(neighbourhood, kind))
    if with_centre and isinstance(neighbourhood, Offsets):
        return f"{form.opening}{listed_steps(neighbourhood)})"
    return f"{form.opening}{form.value(neighbourhood)})"


def texts_by_label(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """The text for each label along ``region``; empty unless a dict of neighbourhoods was given."""
    return json.loads(attrs.get(BY_LABEL, "{}"))


def read(attribute: object) -> StatedNeighbourhood | None:
    """None if the attribute states something else, such as a fixed region."""
    text = str(attribute)
    for form in _FORMS.values():
        if text.startswith(form.opening) and text.endswith(")"):
            value = text.removeprefix(form.opening).removesuffix(")")
            return StatedNeighbourhood(form.words(value), form.in_km)
    return None
