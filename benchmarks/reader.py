"""The station reader against pandas alone, on long daily tables."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import spatial_ci as sci

from .harness import header, report, timed, versus
from .speed import peak_bytes

DAYS = pd.date_range("1991", periods=10_000).strftime("%Y-%m-%d")


def long_table(rows: int) -> pd.DataFrame:
    names = [f"gauge {k:04}" for k in range(rows // len(DAYS))]
    rain = np.random.default_rng(0).exponential(5, rows).round(1)
    return pd.DataFrame(
        {"station": np.repeat(names, len(DAYS)), "date": np.tile(DAYS, len(names)), "rain": rain}
    )


def pivoted(table: pd.DataFrame | Path) -> pd.DataFrame:
    frame = pd.read_csv(table) if isinstance(table, Path) else table
    return frame.pivot(index="date", columns="station", values="rain")


def compare(name: str, ours: Callable, peer: Callable) -> None:
    np.testing.assert_array_equal(ours(), peer())
    times = timed(ours, peer, rounds=3)
    report(f"{name}: time / pandas", times[0] / times[1], "≤ 5", versus(*times))
    report(f"{name}: memory / pandas", peak_bytes(ours) / peak_bytes(peer), "≤ 3")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (500_000, 5_000_000):
            frame, path = long_table(rows), Path(folder, "rain.csv")
            frame.to_csv(path, index=False)
            for kind, table in (("a file", path), ("a DataFrame", frame)):
                compare(
                    f"{rows:,} rows from {kind}",
                    partial(sci.read_stations, table),
                    partial(pivoted, table),
                )


if __name__ == "__main__":
    header()
    main()
