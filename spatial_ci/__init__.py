"""Maps of contagion and stability for spatial extremes.

Importing the package registers the ``spatial_ci`` accessor on xarray objects.
"""

from . import _accessor, tutorial  # noqa: F401
from ._files.fields import open_field
from ._files.stations import read_stations
from ._messages import SpatialCIWarning
from ._models.m4 import M4
from ._regions.neighbourhoods import Footprint, Nearest, Offsets, Radius, Window
from ._version import __version__

__all__ = [
    "M4",
    "Footprint",
    "Nearest",
    "Offsets",
    "Radius",
    "SpatialCIWarning",
    "Window",
    "__version__",
    "open_field",
    "read_stations",
    "tutorial",
]
