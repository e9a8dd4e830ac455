"""Seeded fields and comparisons."""

import warnings
from contextlib import contextmanager

import dask
import numpy as np
import xarray as xr

import spatial_ci as sci

AUSTRALIA = "grids/50km_AnnMax_agcd_v1_precip_calib_r005_daily_1980-2019.nc"


def noise(n, *shape, seed=0, messy=False):
    """Dependent values; if messy, with ties, gaps, infinities and unusable sites."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(n, *shape)) + random.normal(size=(n, *[1] * len(shape)))
    if messy:
        sites = values.reshape(n, -1)
        sites[:, ::2] = np.round(sites[:, ::2], 1)
        gaps = random.random(sites.shape) < random.choice([0, 0, 0.03, 0.1], sites.shape[1])
        sites[gaps] = random.choice([np.nan, np.inf, -np.inf], gaps.sum())
        empty, constant, short, early, late = random.choice(sites.shape[1], 5, replace=False)
        sites[:, empty], sites[:, constant], sites[9:, short] = np.nan, 3, np.nan
        sites[n // 2 + 2 :, early], sites[: n // 2 - 2, late] = np.nan, np.nan
    return values


def grid(lon, lat, n=30, **options):
    coords = {"time": 1950 + np.arange(n), "lat": np.asarray(lat), "lon": np.asarray(lon)}
    return xr.DataArray(noise(n, len(lat), len(lon), **options), coords, name="rain")


def globe(**options):
    return grid(np.arange(0, 360, 20.0), np.arange(-80, 81, 20.0), **options)


def plane(x, y, units=None, **options):
    field = grid(x, y, **options).rename(lon="x", lat="y")
    if units:
        field.x.attrs["units"] = field.y.attrs["units"] = units
    return field


def stations(count=12, n=30, **options):
    lon, lat = np.random.default_rng(5).uniform([5, 45], [9, 48], (count, 2)).T
    names = [f"S{k}" for k in range(count)]
    coords = {"station": names, "lon": ("station", lon), "lat": ("station", lat)}
    return xr.DataArray(noise(n, count, **options), coords, ("replicate", "station"), "rain")


def curvilinear(rows=7, columns=8, **options):
    j, i = np.indices((rows, columns))
    coords = {"lon": (("j", "i"), 10 + i + 0.3 * j), "lat": (("j", "i"), 50 + 0.7 * j - 0.2 * i)}
    return xr.DataArray(noise(30, rows, columns, **options), coords, ("time", "j", "i"), "rain")


def by_site(field):
    return field.values.reshape(len(field), -1)


def lonlat(field):
    return [field[name].broadcast_like(field[0]).values.ravel() for name in ("lon", "lat")]


def assert_matches(result, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(result[name].values.ravel(), values, 1e-10, 1e-10, err_msg=name)


def assert_same(a, b):
    """Equal to the last bit, on the same labels, in whatever order those come."""
    xr.testing.assert_equal(a.compute().transpose(*b.dims).reindex_like(b), b.compute())


@contextmanager
def no_computing():
    def refuse(*_, **__):
        raise AssertionError("lazy input was computed")

    with dask.config.set(scheduler=refuse):
        yield


@contextmanager
def no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sci.SpatialCIWarning)
        warnings.filterwarnings("ignore", "Read this result with care")
        yield


def flagged(result, meaning):
    """Where a flag is set, found as a user would: by the CF attributes."""
    masks = dict(zip(result.flag.flag_meanings.split(), result.flag.flag_masks, strict=True))
    return (result.flag.values & masks[meaning]) > 0


def daily(years=12, lon=range(4), lat=range(3), **options):
    days = xr.date_range("1991", f"{1990 + years}-12-31")
    return grid(np.array(lon, float), np.array(lat, float), len(days), **options).assign_coords(
        time=days
    )


def with_crs(field, attrs, name="crs"):
    return field.assign_coords({name: ((), 0, attrs)}).assign_attrs(grid_mapping=name)
