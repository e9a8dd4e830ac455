"""Figures, checked by what they contain and by their pixels."""

import socket

import cartopy.crs as ccrs
import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.patches import PathPatch

import spatial_ci as sci

from .helpers import curvilinear, globe, grid, plane, stations


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("drawing used the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)


def legend(figure):
    return [text.get_text() for one in figure.legends for text in one.get_texts()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "field",
    [
        globe(),
        globe()[:, ::-1].roll(lon=5, roll_coords=True).T,
        grid(np.arange(170, 200, 5.0), np.arange(-20, 0, 5.0)),
        grid(np.arange(0, 360, 20.0), [60.0, 70, 80]),
        curvilinear(),
        stations(),
        plane(range(5), range(4), "km"),
    ],
)
def test_each_site_gets_its_own_colour(field):
    result = field.spatial_ci.indices(sci.Radius(km=3000)).contagion_fraction
    figure = result.spatial_ci.plot()
    ax = figure.axes[0]
    image = next(one for one in ax.collections if one.get_array() is not None)
    for one in ax.collections:
        one.set_visible(one is image)  # a coast may cover the pixels that are looked at
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())
    for flat in (1, result.size // 2 + 1, result.size - 2):
        site = result[np.unravel_index(flat, result.shape)]
        if "lon" in site.coords:
            nudge = 3 if result.size > 100 else 0.2 * (result.ndim - 1)  # off the graticule
            place = ax.projection.transform_point(
                site.lon + nudge * 1.5, site.lat + nudge, ccrs.PlateCarree()
            )
        else:
            place = site.x, site.y
        x, y = ax.transData.transform(place)
        patch = pixels[len(pixels) - int(y) - 2 :, int(x) - 1 :][:3, :3].reshape(-1, 4).astype(int)
        assert np.abs(patch - image.to_rgba(float(site), bytes=True)).max(axis=1).min() <= 2


def test_default_figure_leads_with_the_fraction_and_hatches_the_rim():
    figure = plane(range(9), range(9), n=50).spatial_ci.indices(sci.Window(1)).spatial_ci.plot()
    first, second, *bars = figure.axes
    assert "share of the region" in bars[0].get_xlabel() and "Stability" in bars[1].get_xlabel()
    (hatching,) = (patch for patch in second.get_children() if isinstance(patch, PathPatch))
    assert hatching.get_path().contains_points([(0, 4), (4, 8), (4, 4)]).tolist() == [
        True,
        True,
        False,
    ]
    assert legend(figure) == ["Flagged as doubtful"]


@pytest.mark.slow
def test_what_is_not_significant_is_marked():
    for field in (grid(range(8), range(8)), stations()):
        field.values[:] = np.random.default_rng(0).random(field.shape)
        result = field.spatial_ci.significance(sci.Radius(km=200), seed=0, permutations=99)
        assert "Not significant" in legend(result.spatial_ci.plot())
        assert legend(result.spatial_ci.plot(hatch=False)) == []


@pytest.mark.slow
def test_one_panel_for_each_region_also_after_saving():
    shapes = {"$a$": shapely.box(0, 0, 40, 40), "b": shapely.box(170, 0, 220, 40), "c": None}
    result = globe().chunk().spatial_ci.indices(gpd.GeoSeries(shapes, crs=4326))
    result.spatial_ci.save("out.nc")
    for one in (result, xr.load_dataset("out.nc")):
        figure = one.spatial_ci.plot()
        assert [ax.get_title() for ax in figure.axes[:-1]] == [r"\$a\$", "b"]
        assert figure.axes[1].lines[0].get_xdata().max() == 220
        assert "1 of 3" in figure.get_suptitle()


@pytest.mark.slow
def test_reference_site_and_given_axes():
    result = globe().spatial_ci.tail_dependence(shapely.Point(41, 19))
    for projection in (None, ccrs.Orthographic(40, 20), ccrs.PlateCarree()):
        figure, ax = plt.subplots(subplot_kw={"projection": projection})
        assert result.spatial_ci.plot(ax=ax, cmap="cividis", vmax=0.5) is figure
        assert ax.lines[0].get_xydata().tolist() == [[40, 20]]
        figure.canvas.draw()
    with pytest.raises(ValueError, match="needs 2 panels"):
        result.expand_dims(member=2).spatial_ci.plot(ax=ax)


def outline_points(figure):
    """The longitude and latitude of every point of the outlines."""
    ax = figure.axes[0]
    lines = [
        line for one in ax.collections if one.get_gid() == "outlines" for line in one.get_segments()
    ]
    points = np.concatenate([np.empty((0, 2)), *lines])
    return ccrs.PlateCarree().transform_points(ax.projection, *points.T)[:, :2]


@pytest.mark.slow
def test_coasts_and_borders_need_no_network():
    result = grid(np.arange(-10.0, 0), np.arange(36.0, 44)).spatial_ci.contagion(sci.Window(1))
    points = outline_points(result.spatial_ci.plot())
    cape_st_vincent, border_near_badajoz = (-8.99, 37.02), (-7.05, 38.88)
    for place in (cape_st_vincent, border_near_badajoz):
        assert np.hypot(*(points - place).T).min() < 0.15
    assert not outline_points(result.spatial_ci.plot(outlines=False)).size


def test_outlines_of_ones_own():
    result = grid(range(6), range(5)).spatial_ci.contagion(sci.Window(1))
    box = gpd.GeoDataFrame(geometry=[shapely.box(1, 1, 3, 2)])
    with pytest.raises(ValueError, match=r"set_crs\(4326\)"):
        result.spatial_ci.plot(outlines=box)
    points = outline_points(result.spatial_ci.plot(outlines=box.set_crs(4326).to_crs(3857)))
    np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], [[1, 1], [3, 2]], 1e-4)


@pytest.mark.slow
def test_a_mesh_without_bounds_is_filled():
    k = np.arange(3000)
    lon, lat = k * 137.50776 % 360, np.degrees(np.arcsin((2 * k + 1) / len(k) - 1))
    mesh = stations(len(k)).assign_coords(lon=("station", lon), lat=("station", lat))
    figure = mesh.spatial_ci.contagion(sci.Nearest(6)).spatial_ci.plot(outlines=False)
    figure.canvas.draw()
    box, pixels = figure.axes[0].bbox, np.asarray(figure.canvas.buffer_rgba())[::-1]
    x, y = int(box.x0 + box.width / 2), int(box.y0 + box.height / 2)
    assert (pixels[y - 60 : y + 60, x - 120 : x + 120, :3].min(axis=-1) < 200).all()


@pytest.mark.slow
def test_longitudes_are_labelled_across_the_dateline():
    field = grid(np.arange(165.0, 196, 2), np.arange(-25.0, -9, 2))
    figure = field.spatial_ci.contagion(sci.Window(1)).spatial_ci.plot()
    figure.canvas.draw()
    (graticule,) = (one for one in figure.axes[0].artists if hasattr(one, "xlabel_artists"))
    labels = {one.get_text() for one in graticule.xlabel_artists if one.get_visible()}
    assert {"170°E", "180°", "170°W"} <= labels


def test_polar_cells_do_not_set_the_colour_scale():
    result = grid(np.arange(0, 360, 10.0), np.arange(-89, 90, 2.0)).spatial_ci.contagion(
        sci.Window(1)
    )
    spiked = result.where(abs(result.lat) < 86, 100)  # 4% of the cells, and 0.2% of the area
    assert spiked.spatial_ci.plot().axes[0].collections[0].norm.vmax <= result.max()


def test_pairs_against_distance():
    pairs = plane(np.arange(6) * 3000, np.arange(5) * 4000, "m").spatial_ci.pairwise()
    (ax,) = pairs.spatial_ci.plot().axes
    distance, coefficient = ax.lines[0].get_xydata().T
    assert (len(distance), distance.min(), distance.max()) == (
        435,
        3,
        pytest.approx(np.hypot(15, 16)),
    )
    assert coefficient[distance.argmax()] in (pairs[0, 29], pairs[5, 24])


def test_values_by_region_with_intervals():
    result = stations().spatial_ci.fragility({"a": ["S0", "S1"], "b": ["S2", "S3"]}, confidence=0.9)
    (ax,) = result.spatial_ci.plot().axes
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), result.fragility)
    assert ax.collections[0].get_segments()[1][:, 0].tolist() == [
        result.fragility_lower[1],
        result.fragility_upper[1],
    ]


def members(seed):
    return xr.concat([grid(range(5), range(4), seed=seed + k) for k in range(3)], "member")


TESTED = {
    "change": lambda: members(0).spatial_ci.change(members(5), sci.Window(1)),
    "significance": lambda: members(0)[:, :12].spatial_ci.significance(sci.Window(1), seed=0),
}


@pytest.mark.slow
@pytest.mark.parametrize("average", ["mean", "median", "min"])
@pytest.mark.parametrize("measure", TESTED)
def test_averaged_results_show_no_test(measure, average):
    result = getattr(TESTED[measure](), average)("member")
    figure = result.spatial_ci.plot()
    assert "Not significant" not in legend(figure)
    assert "no test is shown" in figure.get_suptitle() and "(p " not in figure.get_suptitle()
    assert ("Mean change" in figure.get_suptitle()) == (measure == "change")
    with pytest.raises(ValueError, match="average of 'p_value' is no test"):
        result.spatial_ci.plot("p_value")


@pytest.mark.slow
def test_a_part_of_an_averaged_change_shows_no_test():
    averaged = TESTED["change"]().mean("member")
    for dropped in (["p_value"], ["p_value", "significant", "flag", "n_sites"]):
        figure = averaged.drop_vars(dropped).spatial_ci.plot("contagion_fraction_change")
        assert "(p " not in figure.get_suptitle() and "Not significant" not in legend(figure)


@pytest.mark.slow
@pytest.mark.parametrize("measure", TESTED)
def test_selected_and_masked_results_keep_their_tests(measure):
    one = TESTED[measure]().isel(member=0)
    assert ("(p = " in one.spatial_ci.plot().get_suptitle()) == (measure == "change")
    for part in (one, one.where(one.lon > 0), one.where(one.lon > 0, drop=True)):
        figure = part.spatial_ci.plot()
        assert "Not significant" in legend(figure) and "Averaged" not in figure.get_suptitle()
