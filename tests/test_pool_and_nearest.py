"""What a network of gauges needs: pooled gaps, and regions of one size."""

import numpy as np
import pytest
import xarray as xr

import spatial_ci as sci
from benchmarks import accuracy_maps

from . import reference, reference_gaps
from .helpers import (
    assert_matches,
    assert_same,
    by_site,
    globe,
    grid,
    lonlat,
    no_computing,
    plane,
    stations,
)


@pytest.mark.parametrize("estimator", ["paper", "corrected"])
def test_without_gaps_pooling_changes_nothing(estimator):
    field, options = stations(15).spatial_ci, {"estimator": estimator, "confidence": 0.95}
    for measure, region in (
        (field.indices, sci.Radius(km=150)),
        (field.fragility, [f"S{k}" for k in range(6)]),
    ):
        xr.testing.assert_allclose(
            measure(region, gaps="pool", **options), measure(region, **options), rtol=1e-10
        )


@pytest.mark.slow
@pytest.mark.parametrize("in_runs", [False, True])
def test_a_quarter_missing(in_runs):
    found = accuracy_maps.pooled(3, 1, in_runs, 100)
    assert found["error"] < 0.22
    assert min(found["cover"], found["stability cover"]) >= 0.9


def test_the_warning_offers_pooling_and_every_dutch_gauge_gets_a_value(real_data):
    gusts = sci.read_stations(
        *(real_data / f"stations/nl_wind_{part}.csv" for part in ("maxima", "coords"))
    )
    with pytest.warns(sci.SpatialCIWarning, match="gaps='pool'"):
        complete = gusts.spatial_ci.indices(sci.Radius(km=80))
    pooled = gusts.spatial_ci.indices(sci.Radius(km=80), gaps="pool")
    assert [int(one.stability.count()) for one in (complete, pooled)] == [25, 35]
    values = gusts.transpose(..., "station").values
    (members,) = np.nonzero(reference.great_circle(gusts.lon, gusts.lat)[0] <= 80)
    members = reference.members(reference.scores(values), 0, members[1:])
    expected = reference_gaps.site_indices(values, 0, members)
    assert_matches(pooled.isel(station=0), expected)


def test_pooling_on_dask():
    field = grid(range(7), range(6), messy=True)
    lazy, eager = (
        one.spatial_ci.indices(sci.Window(2), gaps="pool", confidence=0.9)
        for one in (field.chunk(lat=2, lon=4), field)
    )
    assert_same(lazy, eager)


@pytest.mark.parametrize("seed", range(3))
def test_nearest_against_the_reference(seed):
    field = stations(25, messy=True, seed=seed)
    usable = np.isfinite(reference.scores(by_site(field))).any(axis=0)
    order = np.argsort(reference.great_circle(*lonlat(field)), axis=1)
    regions = [[j for j in row if usable[j] and j != i][:4] for i, row in enumerate(order)]
    assert_matches(
        field.spatial_ci.indices(sci.Nearest(4)), reference.maps(by_site(field), regions)
    )


def test_ties_in_distance_ignore_the_order_of_sites():
    lattice = plane(range(5), range(4), "km").stack(station=["x", "y"], create_index=False)
    lattice = lattice.assign_coords(station=[f"S{k}" for k in range(20)])
    expected = lattice.spatial_ci.indices(sci.Nearest(3))
    shuffled = lattice.isel(station=np.random.default_rng(0).permutation(20))
    xr.testing.assert_allclose(
        shuffled.spatial_ci.indices(sci.Nearest(3)).reindex_like(expected), expected
    )
    assert (expected.n_sites == 3).all()


def test_nearest_stays_lazy():
    field = globe(messy=True)
    with no_computing():
        lazy = field.chunk(lat=4, lon=7).spatial_ci.indices(sci.Nearest(6))
    assert_same(lazy, field.spatial_ci.indices(sci.Nearest(6)))
