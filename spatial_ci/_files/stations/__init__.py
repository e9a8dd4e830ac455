"""Read gauge tables as people save them."""

from .read import read_stations

__all__ = ["read_stations"]
