"""Output variables are declared once, and stored text keeps its form."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import spatial_ci as sci
from spatial_ci._lags import LagSpan
from spatial_ci._measures import neighbourhood_text, variables
from spatial_ci._measures.rows import RowLayout
from spatial_ci._sources.jackknife import JackknifeShape, Samples, standard_errors


@pytest.mark.parametrize("count", [2, 4, 5, 9])
def test_rows_hold_any_number_of_values(count):
    random, sites, years = np.random.default_rng(count), 3, 6
    averaged = tuple(f"value {k}" for k in range(count))
    carried = tuple(f"size {k}" for k in range(count))
    last = averaged[-1]
    layout = RowLayout(
        averaged=averaged,
        essential=averaged[0],
        carried=carried,
        jackknifed=(last,),
        jackknife_shape=JackknifeShape(years),
    )
    values = {name: random.random(sites) for name in averaged + carried}
    left_out = values[last] + random.normal(size=(years, 1, 1, sites))
    replicates = np.full((1, sites), years)
    samples = Samples.of((last,), values[last][None, None], [(left_out, True)], replicates, years)
    rows = layout.pack(values)
    layout.pack_samples(rows, samples, {last: np.ones(sites)})

    # Average each site with the one before it.
    mean = layout.mean(rows, np.roll(rows, 1, axis=0)[:, : layout.summed_slots])
    for name in averaged:
        expected = (values[name] + np.roll(values[name], 1)) / 2
        np.testing.assert_allclose(layout.value(mean, name), expected)
    for name in carried:
        np.testing.assert_array_equal(layout.value(mean, name), values[name])
    mean_left_out = (left_out + np.roll(left_out, 1, axis=-1))[:, 0, 0] / 2
    errors = standard_errors(layout.samples(mean))[last]
    np.testing.assert_allclose(errors, np.sqrt(years - 1) * mean_left_out.std(axis=0))


def test_a_variable_of_a_later_release_follows_the_released_ones(monkeypatch):
    later = replace(variables.CONTAGION_FRACTION, name="later", appended_in=(99, 0))
    monkeypatch.setattr(variables, "BY_NAME", {"later": later} | variables.BY_NAME)
    names = ["later", "stability_fraction_se", "n_events", "stability_fraction", "flag", "mine"]
    expected = ["flag", "mine", "stability_fraction", "n_events", "stability_fraction_se", "later"]
    assert sorted(names, key=variables.place_in_result) == expected


@pytest.mark.parametrize(
    ("neighbourhood", "text", "words"),
    [
        (sci.Window(2), "Window(radius=2)", "a window of 5 × 5 cells"),
        (sci.Radius(km=150), "Radius(km=150.0)", "sites within 150 km"),
        (sci.Nearest(7), "Nearest(k=7)", "the 7 nearest sites"),
        (sci.Offsets([(1, 0)]), "Offsets(offsets=((1, 0),))", "the cell at dx = 1, dy = 0"),
        (
            sci.Offsets([(-2, 0), (-1, 0)]),
            "Offsets(offsets=((-2, 0), (-1, 0)))",
            "2 cells around dx = −1.5, dy = 0",
        ),
        (
            sci.Offsets([(0, -1), (0, 1)]),
            "Offsets(offsets=((0, -1), (0, 1)))",
            "2 cells around the site",
        ),
        (
            sci.Footprint(shapely.box(-250, -30, 250, 30.01)),
            "Footprint(POLYGON ((250 -30, 250 30.01, -250 30.01, -250 -30, 250 -30)))",
            "500 × 60 km around the site",
        ),
        (
            sci.Footprint(shapely.Polygon([(0, 0), (9, 0), (0, 9)])),
            "Footprint(POLYGON ((0 0, 9 0, 0 9, 0 0)))",
            "9 × 9 km around dx = 3, dy = 3",
        ),
    ],
)
def test_neighbourhoods_are_stated_as_released_files_state_them(neighbourhood, text, words):
    assert neighbourhood_text.write(neighbourhood) == text
    assert neighbourhood_text.read(text).words == words


@pytest.mark.parametrize(("lag", "label"), [(-1, -1), ((2, 2), 2), ((-3, -1), "-3 to -1")])
def test_lags_are_stated_as_released_files_state_them(lag, label):
    assert LagSpan.of(lag).label == label
    assert LagSpan.from_label(label) == LagSpan.of(lag)
