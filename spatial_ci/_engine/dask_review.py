"""Review all the chunks of some tables together, without making each wait for the others."""

from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from .jobs import Review
from .protocol import Array


def with_review(tables: Sequence[Array], review: Review) -> list[Array]:
    """Only the last chunk of the last table waits, so other parts can still be computed alone."""
    name = f"spatial-ci-review-{tokenize(review, *tables)}"
    summaries: dict[Any, Any] = {}
    for number, table in enumerate(tables):
        for index in np.ndindex(table.numblocks):
            summaries[f"summary-{name}", number, *index] = (review.summarise, (table.name, *index))

    *others, last = tables
    *earlier, final = np.ndindex(last.numblocks)
    tasks: dict[Any, Any] = {(name, *index): (last.name, *index) for index in earlier}
    tasks[f"verdict-{name}"] = (review.judge, list(summaries))
    tasks[name, *final] = (_after, f"verdict-{name}", (last.name, *final))
    graph = HighLevelGraph.from_collections(name, summaries | tasks, dependencies=tables)
    return [*others, dask.array.Array(graph, name, last.chunks, dtype=last.dtype)]


def _after(verdict: None, chunk: NDArray) -> NDArray:
    return chunk
