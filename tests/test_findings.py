"""Figures and files state each choice of smoothing, and whether clusters repeat."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import spatial_ci as sci

from .weather import DAYS, weather

pytestmark = pytest.mark.slow

FIELD = weather(DAYS[:3653], (12, 12), cells=0.9).spatial_ci


def heading(result):
    return " ".join(result.spatial_ci.plot().get_suptitle().split())


def in_words(choice):
    if choice == "none":
        return "not smoothed"
    side = 2 * int(choice.removeprefix("Window(radius=")[:-1]) + 1
    return f"smoothed over a window of {side} × {side} cells"


def test_figures_state_each_choice():
    maps = FIELD.indices(sci.Window(1), smooth="auto", quantile=[0.8, 0.99])
    for name in ("contagion", "stability"):
        titles = [ax.get_title() for ax in maps.spatial_ci.plot(name).axes[:2]]
        choices = maps[f"smooth_{name}"].values
        assert [title.splitlines()[1] for title in titles] == list(map(in_words, choices))
    one = maps.sel(quantile=0.8)
    contagion, stability = one.smooth_contagion.item(), one.smooth_stability.item()
    assert f"Contagion {in_words(contagion)} and stability {in_words(stability)}" in heading(one)
    maps.spatial_ci.save("maps.csv")
    assert list(pd.read_csv("maps.csv"))[-2:] == ["smooth_contagion", "smooth_stability"]


def test_figures_and_files_hold_the_rand_index():
    labels = FIELD.clusters(3, quantile=[0.8, 0.99], diagnostics=True)
    index = labels.adjusted_rand_index.values
    assert f"halves of the years: {index[1]:.2f}" in heading(labels[1])
    assert labels.spatial_ci.plot().axes[0].get_title().endswith(f"{index[0]:.2f}")
    for suffix in ("gpkg", "tif"):
        labels.spatial_ci.save(f"out.{suffix}")
    np.testing.assert_allclose(gpd.read_file("out.gpkg").adjusted_rand_index, index.repeat(3))
    with rasterio.open("out.tif") as raster:
        assert [float(raster.tags(band)["adjusted_rand_index"]) for band in (1, 2)] == list(index)
