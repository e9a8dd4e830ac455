"""Titles, legends and the order of panels tell the truth about a result."""

import json

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import spatial_ci as sci

from . import helpers, weather

WINDOW = sci.Window(1)
REGIONS = {"near": sci.Radius(km=30), "far": sci.Radius(km=60)}
PLACE = {"lat": 40.25, "lon": 0.0}
BOX = shapely.box(-0.6, 39.9, 0.1, 40.6)
FIELD = weather.weather(shape=(4, 5), cells=1.0)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def heading(result):
    return " ".join(result.spatial_ci.plot().get_suptitle().split())


def titles(figure):
    return [ax.get_title() for ax in figure.axes if ax.get_title()]


def legend(figure):
    figure.canvas.draw()
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("labels", [("near", "far"), (30, 60), (30, 60.5), (("a", 1), ("a", 2))])
@pytest.mark.parametrize("path", ["result.nc", "result.zarr"])
def test_each_neighbourhood_has_a_panel_on_one_scale(labels, path):
    regions = dict(zip(labels, REGIONS.values(), strict=True))
    result = FIELD.spatial_ci.indices(regions, quantile=0.95, smooth="auto")
    result.spatial_ci.save(path)
    stored = xr.load_dataset(path)
    np.testing.assert_array_equal(stored.contagion, result.contagion)
    assert stored.smooth_contagion.values.tolist() == result.smooth_contagion.values.tolist()
    for one in (result, stored):
        figure = one.spatial_ci.plot()
        stated = [title.split("\n")[1] for title in titles(figure)]
        assert stated == ["sites within 30 km", "sites within 60 km"]
        near, far = (ax.collections[0].get_clim() for ax in figure.axes[:2])
        assert near == far
    assert "Region: sites within 60 km" in heading(stored.isel(region=1))


def test_neighbourhoods_in_files_for_gis_and_tables():
    result = FIELD.spatial_ci.indices(REGIONS, quantile=0.95, smooth="auto")
    for path in ("result.tif", "result.gpkg", "result.csv"):
        result.spatial_ci.save(path)
    far = result.contagion.sel(region="far").values
    with rasterio.open("result.tif") as raster:
        band = raster.descriptions.index("contagion region=far") + 1
        np.testing.assert_array_equal(raster.read(band)[::-1], far)
        assert json.loads(raster.tags()["region_neighbourhoods"])["far"] == "Radius(km=60.0)"
    for table in (pd.read_csv("result.csv"), geopandas.read_file("result.gpkg")):
        np.testing.assert_allclose(table[table.region == "far"].contagion, far.ravel())


def test_curves_and_charts_state_each_neighbourhood():
    expected = ["near (sites within 30 km)", "far (sites within 60 km)"]
    curves = FIELD.spatial_ci.indices(REGIONS, at=PLACE, quantile=[0.9, 0.95])
    assert legend(curves.spatial_ci.plot())[:2] == expected
    chart = curves.sel(quantile=0.9).spatial_ci.plot()
    assert [text.get_text() for text in chart.axes[0].get_yticklabels()] == expected


def in_years(years):
    return FIELD.sel(time=FIELD.time.dt.year.isin(years))


def in_season(season):
    return FIELD.sel(time=FIELD.time.dt.season == season)


def from_file(path):
    field = FIELD.copy()
    field.encoding["source"] = path
    return field


EARLY, LATE = in_years(range(1991, 2001)), in_years(range(2001, 2011))
WINTERS = in_season("DJF")
SOME_WINTERS = WINTERS[(WINTERS.time.dt.year + (WINTERS.time.dt.month == 12)) % 2 == 0]
PAIRS = {
    "10 years in 1991-2010 minus 1991-2010": (WINTERS, SOME_WINTERS),
    "2001-2010 minus 1991-2000": (EARLY, LATE),
    "1991-2000 minus 2001-2010": (LATE.convert_calendar("noleap"), EARLY),
    "10 years in 1992-2010 minus 1991-2000": (EARLY, in_years(range(1992, 2011, 2))),
    "Jun-Aug of 1991-2010 minus Dec-Feb of 1991-2010": (in_season("DJF"), in_season("JJA")),
    r"\$b\$ (2001-2010) minus t (1991-2000)": (EARLY, LATE.rename("$b$")),
    "run b (1991-2010) minus run a (1991-2010)": [FIELD.assign_coords(run=one) for one in "ab"],
    "b.nc (1991-2010) minus a.nc (1991-2010)": map(from_file, ["/my/a.nc", "s3://b/b.nc?key=1"]),
    "the second record (1991-2010) minus the first record (1991-2010)": (FIELD, FIELD),
}


@pytest.mark.parametrize("words", PAIRS)
def test_a_change_names_both_records(words):
    before, after = PAIRS[words]
    before.spatial_ci.change(after, WINDOW, quantile=0.9).spatial_ci.save("change.nc")
    found = heading(xr.load_dataset("change.nc")).replace("\N{EN DASH}", "-")
    assert found.startswith(f"Change: {words} Region")


def test_a_change_without_names_or_dates_says_which_is_subtracted():
    maxima = helpers.stations(n=40)
    result = maxima[:20].spatial_ci.change(maxima[20:], sci.Nearest(3))
    assert not {"before_period", "before_name"} & set(result.attrs)  # as in released files
    assert heading(result).startswith("Change: the second record minus the first")


def test_the_periods_hold_along_kept_dimensions_but_not_along_joined_ones():
    before, after = (one.expand_dims(run=["a", "b"]) for one in (EARLY, LATE))
    assert "joined" not in heading(before.spatial_ci.change(after, WINDOW, quantile=0.9))
    one = EARLY.spatial_ci.change(LATE, WINDOW, quantile=0.9)
    assert "years of the first panel" in heading(xr.concat([one, one], "run"))


def test_no_outline_of_a_cross_covers_a_colour():
    maxima = helpers.stations(400, n=40)
    result = maxima[:20].spatial_ci.change(maxima[20:], sci.Nearest(5))
    drawn = [one for one in result.spatial_ci.plot().axes[0].collections if one.get_gid() is None]
    crosses, outlines = (one for one in drawn if len(one.get_offsets()) > 300)
    assert crosses.get_array() is not None and not np.any(crosses.get_linewidths())
    assert outlines.get_zorder() < crosses.get_zorder()


ODD = {"_first": BOX, "_$2 or $3": BOX}
WITH_LEGENDS = {
    "curves": lambda f: f.indices(ODD, at=PLACE, quantile=[0.9, 0.95]),
    "rates": lambda f: f.frequency(ODD, share=[0.2, 0.4], quantile=0.95),
    "rare": lambda f: f.rare_contagion(ODD, 5, at=PLACE),
    "series": lambda f: f.extent(ODD, quantile=0.95).extent.resample(time="YS").max().rename("top"),
}


@pytest.mark.parametrize("kind", WITH_LEGENDS)
def test_a_label_with_an_underscore_is_in_the_legend(kind):
    figure = WITH_LEGENDS[kind](FIELD.spatial_ci).spatial_ci.plot()
    assert legend(figure)[:2] == ["_first", r"_\$2 or \$3"]


def test_so_is_a_label_that_is_passed_to_plot():
    pairs = FIELD.spatial_ci.pairwise(quantile=0.9)
    assert "_mine" in legend(pairs.spatial_ci.plot(label="_mine"))
    curve = FIELD.spatial_ci.contagion(WINDOW, at=PLACE, quantile=[0.9, 0.95])
    _, ax = plt.subplots()
    for label in ("_one", "_nolegend_", "_two"):
        figure = curve.spatial_ci.plot(ax=ax, label=label)
    assert legend(figure) == ["_one", "_two"]


def by_season(**options):
    return FIELD.groupby("time.season").map(lambda one: one.spatial_ci.indices(WINDOW, **options))


def test_seasons_come_in_the_order_of_the_year_with_their_own_values():
    expected = [f"season {season}" for season in ("DJF", "MAM", "JJA", "SON")]
    result = by_season(quantile=0.9)
    figure = result.spatial_ci.plot()
    assert titles(figure) == expected
    spring = result.contagion_fraction.sel(season="MAM")
    np.testing.assert_array_equal(figure.axes[1].collections[0].get_array(), spring)
    assert legend(by_season(quantile=[0.9, 0.95], at=PLACE).spatial_ci.plot())[:4] == expected


@pytest.mark.parametrize(
    "dim, given, expected",
    [
        ("monsoon", "JF JJAS MAM OND", "JF MAM JJAS OND"),
        ("half", "AMJJAS ONDJFM", "ONDJFM AMJJAS"),
        ("strftime", "April February January", "January February April"),
        ("month", "Dec Jul Mar Sept", "Mar Jul Sept Dec"),
        ("season", "ANN JJA MAM", "MAM JJA ANN"),
        ("season", "SON DJF MAM JJA", "SON DJF MAM JJA"),  # the user's own order
        ("model", "JJA MAM other", "JJA MAM other"),
        ("region", "MA ND ON", "MA ND ON"),
    ],
)
def test_other_labels_of_months(dim, given, expected):
    result = FIELD.spatial_ci.indices(WINDOW, at=PLACE, quantile=0.9)
    chart = result.expand_dims({dim: given.split()}).spatial_ci.plot()
    assert [text.get_text() for text in chart.axes[0].get_yticklabels()] == expected.split()


def test_the_smoothing_of_the_first_season_is_not_claimed_for_the_others():
    result = by_season(quantile=0.9, smooth="auto")
    for one in (result, result.sel(season="JJA")):
        assert heading(one).endswith("0.9 quantile Smoothing: as chosen from the data")
    assert "Smoothed over a window of 3" in heading(by_season(quantile=0.9, smooth=WINDOW))


def test_a_change_of_seasonal_maxima_names_their_months():
    summer, autumn = (FIELD.spatial_ci.block_maxima(months=m) for m in (iter([6, 7]), 9))
    found = heading(summer.spatial_ci.change(autumn, WINDOW)).replace("\N{EN DASH}", "-")
    assert "Sep of 1991-2010 minus Jun-Jul of 1991-2010" in found
    seasons = FIELD.spatial_ci.block_maxima("QS-DEC")
    summer, autumn = (seasons.sel(time=seasons.time.dt.month == month) for month in (6, 9))
    assert "blocks from Sep of 1991" in heading(summer.spatial_ci.change(autumn, WINDOW))


def test_a_change_states_both_definitions_if_they_differ():
    before, after = (FIELD.spatial_ci.extremes(level).rename("t") for level in (0.95, 0.9))
    found = heading(before.spatial_ci.change(after, WINDOW))
    assert "0.9 quantile, against steps above each site's 0.95 quantile" in found
    assert "against" not in heading(before.spatial_ci.change(before, WINDOW))


def test_a_change_states_which_record_has_pooled_members():
    ensemble = xr.concat([EARLY, EARLY.copy(data=EARLY.values[::-1])], "member")
    options = {"quantile": 0.9, "dim": ["member", "time"]}
    attrs = LATE.spatial_ci.change(ensemble, WINDOW, **options).attrs
    assert (attrs["dim"], attrs["after_dim"]) == ("time", "member time")
    attrs = ensemble.spatial_ci.change(LATE, WINDOW, **options).attrs
    assert (attrs["dim"], attrs["after_dim"]) == ("member time", "time")
    assert "after_dim" not in EARLY.spatial_ci.change(LATE, WINDOW, quantile=0.9).attrs


def as_gauges(field):
    return field.stack(station=["lat", "lon"]).reset_index("station")


@pytest.mark.parametrize("layout", [lambda field: field, as_gauges])
def test_an_interval_that_includes_zero_is_not_called_a_test(layout):
    change = layout(EARLY).spatial_ci.change(layout(LATE), sci.Nearest(4), quantile=0.9)
    for name, is_tested in ("contagion", True), ("stability", False):
        (legend,) = change.spatial_ci.plot(f"{name}_fraction_change").legends
        words = " ".join(text.get_text() for text in legend.texts)
        assert ("Not significant" in words) == is_tested
        assert ("Interval includes 0" in words) != is_tested


@pytest.mark.parametrize(("lon", "is_named"), [(0.0, True), (40.0, False)])
def test_the_legend_names_empty_circles_if_one_is_in_view(lon, is_named):
    result = as_gauges(FIELD).spatial_ci.indices(sci.Nearest(4), quantile=0.9)
    emptied = result.station == 7
    result = result.assign_coords(lon=result.lon.where(~emptied, lon))
    result["contagion"] = result.contagion.where(~emptied)
    figure = result.spatial_ci.plot("contagion")
    words = [text.get_text() for one in figure.legends for text in one.texts]
    assert ("No value" in words) == is_named
    assert not result.spatial_ci.plot("contagion", hatch=False).legends


def test_the_curve_by_chance_allows_for_a_shared_season():
    july = FIELD + 1000 * (FIELD.time.dt.month == 7)
    result = july.spatial_ci.indices(WINDOW, quantile=[0.95, 0.98]).isel(lat=1, lon=1)
    lines = {line.get_label(): line for line in result.spatial_ci.plot().axes[0].lines}
    # All the extremes fall in the 31 days of July.
    expected = np.array([0.05, 0.02]) * 365.25 / 31
    np.testing.assert_allclose(lines["If sites were independent"].get_ydata(), expected, rtol=0.01)


@pytest.mark.parametrize("regions", [WINDOW, REGIONS])
def test_the_legend_of_curves_covers_no_line_or_label(regions):
    result = FIELD.spatial_ci.indices(regions, quantile=0.95, lag=[-1, 0, 1]).isel(lat=1, lon=1)
    figure = result.spatial_ci.plot()
    figure.canvas.draw()
    panel = figure.axes[0]
    box = panel.get_legend().get_window_extent()
    assert 0 <= box.y0 < box.y1 <= panel.xaxis.label.get_window_extent().y0


def test_rows_and_columns_each_stand_for_one_dimension():
    result = FIELD.spatial_ci.contagion(WINDOW, quantile=[0.8, 0.85, 0.9, 0.95], lag=[0, 1])
    panels = [ax for ax in result.spatial_ci.plot().axes if ax.get_title()]
    assert [ax.get_subplotspec().colspan.start for ax in panels] == [0, 1] * 4
