"""How often intervals cover the truth, and how far the estimators fall from it.

Usage: python -m benchmarks.accuracy [RUNS]. Prints the tables of docs/accuracy-tables.md.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import spatial_ci as sci

from . import brown_resnick
from .accuracy_maps import with_gaps
from .harness import has_flag, table
from .models import BROWN_RESNICK, CENTRE, MODELS, SIDE, semivariogram

LENGTHS, RADII = (30, 50, 100), (1, 3, 7)
VARIANTS = ("plain", "rounded", "gaps", "heavy ties", "trend", "long gaps")
DOUBTS = (
    "too_few_complete_replicates",
    "few_complete_replicates",
    "near_ceiling",
    "heavy_ties",
    "large_smooth_region",
)
REALISTIC = ("rough Brown–Resnick", "smooth Brown–Resnick")


def sample(model: str, n: int, variant: str, runs: int) -> xr.DataArray:
    """Independent records of Gumbel values of scale 1. A trend is added and then removed."""
    seed = 1000 * list(MODELS).index(model) + 3 * n + VARIANTS.index(variant)
    values = np.log(MODELS[model].draw(runs * n, seed)).reshape(runs, n, SIDE, SIDE)
    if variant == "rounded":
        values = values.round(1)
    if variant == "gaps":
        values[np.random.default_rng([seed, 1]).random(values.shape) < 0.05] = np.nan
    if variant == "heavy ties":
        values = (2 * values).round()
    if variant == "long gaps":
        values = with_gaps(values.reshape(runs, n, -1), in_runs=True).reshape(values.shape)
    if variant == "trend":
        values += np.linspace(0, 2, n)[:, None, None]
    field = xr.DataArray(values, dims=["run", "replicate", "x", "y"])
    return field.spatial_ci.detrend(dim="replicate") if variant == "trend" else field


def score(field: xr.DataArray, model: str, radius: int, gaps: str = "complete") -> dict[str, float]:
    """Coverage in per cent, and errors, over the runs of one case."""
    contagion, stability = MODELS[model].truth(radius)
    paper = field.spatial_ci.indices(sci.Window(radius), at=CENTRE, confidence=0.95, gaps=gaps)
    corrected = field.spatial_ci.stability(
        sci.Window(radius), at=CENTRE, estimator="corrected", gaps=gaps
    )
    size = (2 * radius + 1) ** 2 - 1

    def coverage(name: str, truth: float) -> float:
        covers = (paper[f"{name}_lower"] <= truth) & (truth <= paper[f"{name}_upper"])
        return 100 * float(covers.where(paper[name].notnull()).mean())

    def error(estimates: xr.DataArray, truth: float) -> float:
        return float(np.sqrt(((estimates - truth) ** 2).mean()))

    return {
        # As fractions, since long gaps take members out of the region.
        "CI cover": coverage("contagion_fraction", contagion / size),
        "SI cover": coverage("stability_fraction", stability / (size + 1)),
        "flagged": 100 * float(has_flag(paper, *DOUBTS).mean()),
        "missing": 100 * float(paper.stability.isnull().mean()),
        "fraction error": error(paper.contagion, contagion) / size,
        "SI": stability,
        "paper": error(paper.stability, stability),
        "corrected": error(corrected, stability),
    }


def cases(model: str, n: int, variant: str, runs: int) -> list[dict]:
    warnings.simplefilter("ignore")
    field, labels = sample(model, n, variant, runs), {"model": model, "n": n, "variant": variant}
    gaps = "pool" if variant == "long gaps" else "complete"
    return [labels | {"sites": (2 * r + 1) ** 2 - 1} | score(field, model, r, gaps) for r in RADII]


def of_model(runs: int, model: str) -> list[dict]:
    variants = ("plain", "gaps", *VARIANTS[3:]) if model in REALISTIC else ("plain", "gaps")
    return [
        row for case in itertools.product(LENGTHS, variants) for row in cases(model, *case, runs)
    ]


def region_measures(model: str, n: int, runs: int) -> list[str]:
    """Coverage for a block of nine sites, for two beside it, and for one given the next."""
    gamma, field = (
        semivariogram((SIDE, SIDE), *BROWN_RESNICK[model]),
        sample(model, n, "plain", runs),
    )
    block, beside = (
        np.arange(SIDE**2).reshape(SIDE, SIDE)[:3, columns].ravel() for columns in (slice(3), 3)
    )

    def epsilon(*sites: int) -> float:
        shapes = brown_resnick.storm_shapes(gamma[np.ix_(sites, sites)], 400_000)
        return float(shapes.max(axis=1).sum(dtype=float))

    own, (a, b, c) = epsilon(*block), block[:3]
    joint = (3 - epsilon(a, b) - epsilon(a, c) - epsilon(b, c) + epsilon(a, b, c)) / (
        2 - epsilon(a, b)
    )
    ask, sure = field.stack(station=["x", "y"], create_index=False).spatial_ci, {"confidence": 0.95}
    answers = (
        (ask.extremal_coefficient(block, **sure), own),
        (ask.fragility(block, **sure), 9 / own),
        (
            ask.region_contagion(beside, given=block, **sure),
            sum(1 + own - epsilon(*block, j) for j in beside) / own,
        ),
        (ask.joint_tail_dependence([c], given=[a, b], **sure), joint),
    )
    limits = ((result.to_array().values[2:], true) for result, true in answers)
    return [f"{100 * np.mean((low <= true) & (true <= high)):.1f}" for (low, high), true in limits]


def false_alarms(n: int, variant: str, side: int = 150) -> float:
    """The per cent of p-values below 0.05 on a map of independent sites."""
    random = np.random.default_rng([n, VARIANTS.index(variant)])
    values = random.gumbel(size=(n, side, side))
    values = values.round(1) if variant == "rounded" else values
    values[random.random(values.shape) < 0.05 * (variant == "gaps")] = np.nan
    field = xr.DataArray(values, dims=["replicate", "x", "y"])
    return 100 * float((field.spatial_ci.significance(sci.Window(1), seed=n).p_value < 0.05).mean())


def by_case(results: pd.DataFrame, title: str, cell: str) -> None:
    """One row for each model and size, one column for each record length."""
    print(f"### {title}\n")
    rows = (
        [model, sites, *(" / ".join(part[cell]) for _, part in group.groupby("n"))]
        for (model, sites), group in results.groupby(["model", "sites"], sort=False)
    )
    table(["Model", "Sites", *(f"n = {n}" for n in LENGTHS)], rows)


def main(runs: int) -> None:
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(of_model, runs), reversed(MODELS)))[::-1]
    results = pd.DataFrame(itertools.chain(*found))
    hard = results.variant.isin(VARIANTS[3:])
    results["ratio"] = (results.corrected / results.paper).where((results.missing < 50) & ~hard)
    flagged = results.flagged > 50
    for name, exempt in (("CI", flagged & False), ("SI", flagged)):
        cover = results[f"{name} cover"]
        missed = ~cover.between(92, 98) & ~exempt
        text = cover.map("{:.1f}".format)
        results[name + " text"] = text.mask(missed, "**" + text + "**").mask(
            exempt, "(" + text + ")"
        )
        results.loc[results.missing.ge(50) & exempt, name + " text"] = "–"
        by_case(results[~hard], f"Coverage of {name}: whole / 5% gaps", name + " text")
        by_case(results[hard], f"Coverage of {name}: {' / '.join(VARIANTS[3:])}", name + " text")
        span = f"{cover[~exempt].min():.1f} to {cover[~exempt].max():.1f}"
        print(f"{missed.sum()} of {(~exempt).sum()} cases miss 92–98%; they run from {span}.\n")
    plain = results[results.variant == "plain"].copy()
    plain["errors"] = [f"{row.paper:.2f} → {row.corrected:.2f}" for row in plain.itertuples()]
    plain["model"] = plain.model.astype(str)
    plain["sites"] = [f"{row.sites} (SI {row.SI:.3g})" for row in plain.itertuples()]
    by_case(plain, "Root mean square error of SI", "errors")
    worst = results.loc[results.ratio.idxmax()]
    target = results.query("model == 'independence' and n == 30 and sites >= 48").ratio.max()
    print(f"Corrected over paper's error: at most {target:.2f} under independence with 48 or more")
    print(
        f"sites at n = 30; at worst {worst.ratio:.2f} "
        f"({worst.model}, {worst.sites} sites, n = {worst.n}, {worst.variant}).\n"
    )
    print("### Worst error over the models, without gaps\n")
    whole = results[results.variant == "plain"]
    whole = whole.assign(a=whole.paper / whole.SI, b=whole.corrected / whole.SI)
    rows = (
        [n, sites, f"{g['fraction error'].max():.2f}", f"{g.a.max():.0%}", f"{g.b.max():.0%}"]
        for (n, sites), g in whole.groupby(["n", "sites"])
    )
    of_stability = ["Stability, default", 'Stability, `estimator="corrected"`']
    table(["Years", "Neighbours", "`contagion_fraction`", *of_stability], rows)
    print("### Coverage of the region measures\n")
    heads = ["extremal_coefficient", "fragility", "region_contagion", "joint_tail_dependence"]
    rows = ([m, n, *region_measures(m, n, runs // 2)] for m in REALISTIC for n in LENGTHS[:2])
    table(["Model", "Years", *(f"`{name}`" for name in heads)], rows)
    print("### P-values below 0.05 on independent sites\n")
    rows = ([n, *(f"{false_alarms(n, variant):.1f}%" for variant in VARIANTS[:3])] for n in LENGTHS)
    table(["Years", *VARIANTS[:3]], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
