"""How often intervals cover the truth, and how far the estimators fall from it.

Usage: python -m benchmarks.accuracy [RUNS]. Prints the tables of docs/accuracy.md.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import xarray as xr

import spatial_ci as sci

from .harness import table
from .models import CENTRE, MODELS, SIDE

LENGTHS, RADII, VARIANTS = (30, 50, 100), (1, 3, 7), ("plain", "rounded", "gaps")
DOUBTS = ("too_few_complete_replicates", "few_complete_replicates", "near_ceiling", "heavy_ties")


def sample(model: str, n: int, variant: str, runs: int) -> xr.DataArray:
    """Independent records of Gumbel values, whose scale is ten times the rounding step."""
    seed = 1000 * list(MODELS).index(model) + 3 * n + VARIANTS.index(variant)
    values = np.log(MODELS[model].draw(runs * n, seed)).reshape(runs, n, SIDE, SIDE)
    if variant == "rounded":
        values = values.round(1)
    if variant == "gaps":
        values[np.random.default_rng([seed, 1]).random(values.shape) < 0.05] = np.nan
    return xr.DataArray(values, dims=["run", "replicate", "x", "y"])


def score(field: xr.DataArray, model: str, radius: int) -> dict[str, float]:
    """Coverage in per cent, and errors, over the runs of one case."""
    contagion, stability = MODELS[model].truth(radius)
    paper = field.spatial_ci.indices(sci.Window(radius), at=CENTRE, confidence=0.95)
    corrected = field.spatial_ci.stability(sci.Window(radius), at=CENTRE, estimator="corrected")
    masks = dict(zip(paper.flag.flag_meanings.split(), paper.flag.flag_masks, strict=True))

    def coverage(name: str, truth: float) -> float:
        covers = (paper[f"{name}_lower"] <= truth) & (truth <= paper[f"{name}_upper"])
        return 100 * float(covers.where(paper[name].notnull()).mean())

    def error(estimates: xr.DataArray, truth: float) -> float:
        return float(np.sqrt(((estimates - truth) ** 2).mean()))

    return {
        "CI cover": coverage("contagion", contagion),
        "SI cover": coverage("stability", stability),
        "flagged": 100 * float((paper.flag & sum(masks[name] for name in DOUBTS) > 0).mean()),
        "missing": 100 * float(paper.stability.isnull().mean()),
        "fraction error": error(paper.contagion, contagion) / ((2 * radius + 1) ** 2 - 1),
        "SI": stability,
        "paper": error(paper.stability, stability),
        "corrected": error(corrected, stability),
    }


def cases(model: str, n: int, variant: str, runs: int) -> list[dict]:
    warnings.simplefilter("ignore")
    field, labels = sample(model, n, variant, runs), {"model": model, "n": n, "variant": variant}
    return [labels | {"sites": (2 * r + 1) ** 2 - 1} | score(field, model, r) for r in RADII]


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
    grid = list(itertools.product(MODELS, LENGTHS, VARIANTS, [runs]))
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame(itertools.chain(*pool.map(cases, *zip(*grid, strict=True))))
    results["ratio"] = (results.corrected / results.paper).where(results.missing < 50)
    flagged = results.flagged > 50
    for name, exempt in (("CI", flagged & False), ("SI", flagged)):
        cover = results[f"{name} cover"]
        missed = ~cover.between(92, 98) & ~exempt
        text = cover.map("{:.1f}".format)
        results[name + " text"] = text.mask(missed, "**" + text + "**").mask(
            exempt, "(" + text + ")"
        )
        results.loc[results.missing.ge(50) & exempt, name + " text"] = "–"
        by_case(results, f"Coverage of {name}", name + " text")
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
    whole = results[results.variant != "gaps"]
    whole = whole.assign(a=whole.paper / whole.SI, b=whole.corrected / whole.SI)
    rows = (
        [n, sites, f"{g['fraction error'].max():.2f}", f"{g.a.max():.0%}", f"{g.b.max():.0%}"]
        for (n, sites), g in whole.groupby(["n", "sites"])
    )
    table(["Years", "Sites", "`contagion_fraction`", "SI, paper's", "SI, corrected"], rows)
    print("### P-values below 0.05 on independent sites\n")
    rows = ([n, *(f"{false_alarms(n, variant):.1f}%" for variant in VARIANTS)] for n in LENGTHS)
    table(["Years", *VARIANTS], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
