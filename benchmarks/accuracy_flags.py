"""How far ties, trends and edges move the indices, beside how often that is flagged.

Usage: python -m benchmarks.accuracy_flags [RUNS]. Prints a table of docs/accuracy-tables.md.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import spatial_ci as sci

from . import brown_resnick
from .harness import has_flag, table
from .models import semivariogram

SIDE, WINDOW = 9, sci.Window(2)
FRACTIONS = ("contagion_fraction", "stability_fraction")


def rounded(step: float) -> Callable[[NDArray], NDArray]:
    offsets = np.random.default_rng(0).random((SIDE, SIDE))
    return lambda values: np.round(values / step + offsets)


def dry(share: float) -> Callable[[NDArray], NDArray]:
    return lambda values: np.maximum(values, -np.log(-np.log(share)))


def rising(total: float) -> Callable[[NDArray], NDArray]:
    return lambda values: values + np.linspace(0, total, values.shape[1])[:, None, None]


FAULTS = {
    **{
        f"rounded to {step} scales": ("heavy_ties", rounded(step))
        for step in (0.25, 0.5, 0.75, 1, 2)
    },
    **{f"{share:.0%} dry years": ("heavy_ties", dry(share)) for share in (0.15, 0.3, 0.5, 0.7)},
    **{f"a rise of {total} scales": ("trend", rising(total)) for total in (0.5, 1, 2, 3)},
}


def maps(values: NDArray) -> xr.Dataset:
    return xr.DataArray(values, dims=["run", "year", "y", "x"]).spatial_ci.indices(WINDOW)


def shifts(found: xr.Dataset, clean: xr.Dataset) -> list[float]:
    """The mean change of each fraction, in standard errors."""
    return [
        float((found[name] - clean[name]).mean() / clean[name].std("run").mean())
        for name in FRACTIONS
    ]


def main(runs: int) -> None:
    inner, cells = {"x": slice(2, -2), "y": slice(2, -2)}, {name: [] for name in FAULTS}
    edges = {
        "a side, 58% of the sites left": (0, 4),
        "next to a side, 79% left": (1, 4),
        "a corner, 33% left": (0, 0),
    }
    cells |= {name: [] for name in edges}
    for years in (30, 100):
        fields = brown_resnick.simulate(semivariogram((SIDE, SIDE), 4), runs * years, years)
        values = np.log(fields).reshape(runs, years, SIDE, SIDE)
        clean = maps(values)
        for name, (meaning, spoil) in FAULTS.items():
            found = maps(spoil(values)).isel(inner)
            cells[name] += [
                *(f"{one:+.2f}" for one in shifts(found, clean.isel(inner))),
                f"{has_flag(found, meaning).mean():.0%}",
            ]
        for name, (y, x) in edges.items():
            cells[name] += [
                *(f"{one:+.2f}" for one in shifts(clean.isel(y=y, x=x), clean.isel(inner))),
                "100%",
            ]
    print("### Bias in standard errors, and the share of sites flagged\n")
    heads = [
        f"{what}, {years} years"
        for years in (30, 100)
        for what in ("Contagion", "Stability", "Flagged")
    ]
    table(["Fault", *heads], ([name, *row] for name, row in cells.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
