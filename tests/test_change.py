"""Change: its values, errors and tests."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import spatial_ci as sci
from benchmarks import accuracy_change
from spatial_ci._cli import main

from . import reference, reference_change
from .helpers import assert_same, by_site, daily, flagged, grid, no_computing, stations
from .summers import summers

WINDOW = sci.Window(1)
CHANGES = ["contagion_fraction_change", "stability_fraction_change"]
REGIONS = reference.stepped(2, 3, reference.square(1))
POOLED = ["member", "time"]


def storms(size, n=40, seed=0):
    field = sci.M4.storms(10, 8, size=size).simulate(n, seed=seed)
    return field.assign_coords(x=field.x * 0.2, y=40 + field.y * 0.2).rename(x="lon", y="lat")


def assert_equals_reference(result, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(result[name].values.ravel(), values, 1e-7, 1e-10, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("years", [(12, 12), (10, 15), (20, 10)], ids=str)
def test_maxima_against_the_reference(years, smooth):
    fields = [grid(range(3), range(2), n, seed=seed) for seed, n in enumerate(years)]
    fractions = partial(reference_change.of_maxima, regions=REGIONS)
    sides = []
    for values in map(by_site, fields):
        side = reference_change.jackknife(fractions, values, np.arange(len(values)))
        shorter = reference_change.as_if_shorter(fractions, values, min(years))
        sides.append(side._replace(whole=shorter))
    expected = reference_change.change(*sides, "maxima", 0.9, REGIONS if smooth else None)
    options = {"confidence": 0.9, "smooth": WINDOW if smooth else None}
    result = fields[0].spatial_ci.change(fields[1], WINDOW, **options)
    assert_equals_reference(result, expected)
    assert "event_rate_before" not in result


@pytest.mark.slow
@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("kind", ["threshold", "quantile"])
def test_counts_against_the_reference(kind, smooth):
    fields = [summers(8, (2, 3), cells=0.5, seed=1), summers(13, (2, 3), cells=0.58, seed=2)]
    level = 0.85
    sides = []
    for field in fields:
        values, years = by_site(field), field.time.dt.year.values
        if kind == "quantile":
            sides.append(reference_change.of_quantile(values, years, REGIONS, level))
        else:
            fractions = partial(reference_change.of_steps, regions=REGIONS, threshold=level)
            sides.append(reference_change.jackknife(fractions, values, years))
    expected = reference_change.change(*sides, kind, smooth=REGIONS if smooth else None)
    options = {kind: level, "smooth": WINDOW if smooth else None, "fdr": 0.02}
    result = fields[0].spatial_ci.change(fields[1], WINDOW, **options)
    assert_equals_reference(result, expected)
    np.testing.assert_array_equal(result.significant.values.ravel(), expected["q_value"] <= 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"quantile": 0.9}, {"threshold": 1.5}], ids=str)
def test_lazy_in_any_order_drawn_and_saved(options):
    field = daily(18, range(6), range(5)) if options else grid(range(6), range(5), 60, messy=True)

    def ask(field):
        third = field.time.size // 3
        before, after = field.isel(time=slice(third, None)), field.isel(time=slice(third))
        return before.spatial_ci.change(after, WINDOW, **options)

    expected = ask(field)
    with no_computing():
        lazy = ask(field.chunk(lat=2, lon=4))
    assert_same(lazy, expected)
    assert_same(ask(field[:, ::-1].transpose("lon", "time", "lat")), expected)
    for suffix in ("nc", "zarr", "tif", "gpkg", "csv"):
        expected.spatial_ci.save(f"result.{suffix}")
    with xr.open_dataset("result.nc") as stored:
        xr.testing.assert_allclose(stored.reset_coords(drop=True), expected)
        assert stored.spatial_ci.plot().axes[0].collections


@pytest.mark.parametrize("counted", [False, True])
def test_a_wetter_field_shows_no_change(counted):
    field, options = (daily(), {"quantile": 0.95}) if counted else (grid(range(4), range(3)), {})
    result = field.spatial_ci.change(5 + np.exp(field), WINDOW, **options)
    assert (result[CHANGES].to_array() == 0).all() and not result.significant.any()


def test_a_site_counts_only_where_both_records_have_it():
    field = stations()
    after = field.where(field.station != "S3")[:, ::-1]
    result = field.spatial_ci.change(after, sci.Radius(km=200))
    expected = np.where(field.station == "S3", np.nan, 0)
    np.testing.assert_array_equal(result.contagion_fraction_change, expected)
    assert not flagged(result, "undefined_error").any()


@pytest.mark.slow
def test_unequal_lengths_do_not_read_as_change():
    before, after = (accuracy_change.maxima(1, years, 150, years) for years in (25, 70))
    at_sites, _, _, mean = accuracy_change.rejections(before, after)
    assert 0.04 < at_sites < 0.065
    assert abs(mean) < 0.015


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"quantile": 0.95}, {"threshold": 1.6}], ids=str)
def test_eight_years_give_five_percent_of_false_alarms(options):
    draw = partial(accuracy_change.summers, 0.9) if options else partial(accuracy_change.maxima, 6)
    before, after = (draw(8, 300, seed) for seed in (1, 2))
    at_sites, *_ = accuracy_change.rejections(before, after, min_replicates=8, **options)
    assert 0.04 < at_sites < 0.065


def ensemble(members, years=30):
    values = grid(range(3), range(2), members * years, seed=1).values
    coords = {"member": range(members), "time": 1950 + np.arange(years)}
    coords |= {"lat": range(2), "lon": range(3)}
    return xr.DataArray(values.reshape(members, years, 2, 3), coords)


@pytest.mark.slow
def test_thirty_years_against_sixty_members():
    """Each of the 60 subsets has every year once, from 30 different members."""
    observed, model = grid(range(3), range(2)), ensemble(60)
    result = observed.spatial_ci.change(model, WINDOW, dim=POOLED)
    years = np.random.default_rng(0).permutation(30)
    subsets = [model.values[(first + np.arange(30)) % 60, years] for first in range(60)]
    new = np.mean([reference_change.of_maxima(one.reshape(30, 6), REGIONS) for one in subsets], 0)
    expected = new - reference_change.of_maxima(by_site(observed), REGIONS)
    assert_equals_reference(result, dict(zip(CHANGES, expected, strict=True)))
    assert result.p_value.notnull().all() and result.overall_p_value > 0.05


@pytest.mark.slow
def test_subsets_of_an_ensemble_do_not_depend_on_storage():
    observed, model = grid(range(3), range(2), 12), ensemble(3, 10)
    expected = observed.spatial_ci.change(model, WINDOW, dim=POOLED)
    other = model[:, ::-1].transpose("lon", "time", "lat", "member")
    with no_computing():
        lazy = observed.spatial_ci.change(other.chunk(member=1, lon=2), WINDOW, dim=POOLED)
    assert_same(lazy, expected)
    # The jackknife adds up the members as they are stored, which moves its last bit.
    reversed_members = observed.spatial_ci.change(model[::-1], WINDOW, dim=POOLED)
    xr.testing.assert_allclose(reversed_members, expected, rtol=1e-12)


@pytest.mark.slow
def test_the_scale_of_change_is_centred():
    figure = storms(1).spatial_ci.change(storms(2, seed=1), WINDOW).spatial_ci.plot()
    low, high = figure.axes[0].collections[0].get_clim()
    assert low == -high < 0
    assert "Not significant" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.slow
def test_the_command_gives_what_python_does():
    before, after = storms(1).rename("rain"), storms(2, 30).rename("rain")
    before.to_netcdf("a.nc")
    after.to_netcdf("b.nc")
    command = "change a.nc --after b.nc --window 1 -o out.nc --plot out.png"
    assert main(command.split()) == 0
    with xr.open_dataset("out.nc") as stored:
        for name, expected in before.spatial_ci.change(after, WINDOW).items():
            np.testing.assert_allclose(stored[name], expected)
