"""The public measures, from a field and a source of coefficients to labelled output.

The entry points load on first use, so that importing the package does not import numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .pairs import pairwise
    from .regions import region_measure
    from .site_to_region import indices, one_index, significance, stability_bounds, tail_dependence
    from .study import Study

__all__ = [
    "Study",
    "indices",
    "one_index",
    "pairwise",
    "region_measure",
    "significance",
    "stability_bounds",
    "tail_dependence",
]
_HOMES = {"Study": "study", "pairwise": "pairs", "region_measure": "regions"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    return getattr(
        importlib.import_module(f".{_HOMES.get(name, 'site_to_region')}", __name__), name
    )
