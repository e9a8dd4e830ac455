"""Compiled loops over plain arrays. Nothing here knows xarray, dask or geometry.

A *table* holds one site per row and its replicates along the row, padded with zeros to a
multiple of ``lanes.WIDTH``. A table of ranks holds doubled mid-ranks, and 0 for a gap.
"""
