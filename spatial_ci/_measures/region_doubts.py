"""Warn of doubtful measures of whole regions, by name, when their values are computed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.protocol import Array
from .._messages import listing, warn
from .._sources import advice
from .._sources.flags import Flag
from . import field_doubts, output
from .study import Study
from .variables import FLAG, N_REPLICATES

POOLABLE = "poolable"  # the name under which a job returns ``RegionValue.poolable``

# The slots of the table that is reviewed, which has a row for each value.
_VALUE = 0
_REGION = 1  # its number among the combinations of regions
_FLAG = 2
_REPLICATES = 3
_POOLABLE = 4
_SHARES = slice(5, None)

_DOUBTS = {
    Flag.too_few_complete_replicates: "the result is NaN, because fewer than min_replicates "
    "{unit} are complete",
    Flag.few_complete_replicates: "gaps leave only {used:,} of {poolable:,} {unit} "
    "complete{least}, and the result rests on those alone",
    Flag.few_events: "few steps are counted, so the result is poorly known or NaN",
    Flag.near_ceiling: "the joint coefficient is near its ceiling, the record length, so it is "
    "poorly known",
    Flag.undefined_error: "the events fall in too few years for a standard error, so the interval "
    "is NaN",
}


def reviewed(
    study: Study, value: Array, arrays: Mapping[str, Array], shares: Array, axes: output.Axes
) -> Array:
    """Pass on ``value``, which then warns when it is computed. ``shares`` are ``field_doubts``."""
    regions_shape = tuple(map(len, axes.values()))
    numbers = np.arange(np.prod(regions_shape, dtype=int))
    numbers = numbers.reshape(regions_shape + (1,) * (value.ndim - len(axes)))
    zeros = np.zeros_like(value)  # of the engine's own kind
    columns = [
        value,
        zeros + numbers,
        arrays[FLAG.name],
        arrays[N_REPLICATES.name],
        arrays[POOLABLE],
    ]
    slots = [column[..., None] for column in columns]
    table = study.engine.join_slots([*slots, zeros[..., None] + shares])
    (table,) = study.engine.with_review([table], _Review(study.call, list(axes.values())))
    return table[..., _VALUE]


@dataclass(frozen=True)
class _Review:
    """Gives one warning about the regions, and one about the field."""

    call: advice.Call
    labels: list[NDArray]  # along each axis of the regions

    def summarise(self, table: NDArray) -> NDArray:
        return table.reshape(-1, table.shape[-1])

    def judge(self, summaries: Sequence[NDArray]) -> None:
        rows = np.concatenate(summaries)
        doubts = []
        for bit in _DOUBTS:
            flagged = rows[(rows[:, _FLAG].astype(int) & bit) > 0]
            if len(flagged):
                doubts.append(self._sentence(bit, flagged))
        if doubts:
            warn(" ".join(doubts))
        field_doubts.warn_of_shares(rows[:, _SHARES], self.call)

    def _sentence(self, bit: Flag, rows: NDArray) -> str:
        worst = rows[np.argmin(rows[:, _REPLICATES])]
        doubt = _DOUBTS[bit].format(
            unit="steps" if self.call.counted else "replicates",
            used=int(worst[_REPLICATES]),
            poolable=int(worst[_POOLABLE]),
            least=" at the worst" if len(rows) > 1 else "",
        )
        return f"For {self._names(rows)} {doubt}; {self._remedy(bit)}."

    def _names(self, rows: NDArray) -> str:
        if not self.labels:
            return "this region"
        shape = tuple(map(len, self.labels))
        places = np.unravel_index(np.unique(rows[:, _REGION]).astype(int), shape)
        by_axis = [along[own] for along, own in zip(self.labels, places, strict=True)]
        return listing([" given ".join(map(str, one)) for one in zip(*by_axis, strict=True)])

    def _remedy(self, bit: Flag) -> str:
        if bit not in (Flag.too_few_complete_replicates, Flag.few_complete_replicates):
            return advice.advice_for(self.call)[bit].remedy
        if self.call.pools_gaps:
            return "choose sites whose records overlap"
        return "use gaps='pool', or leave out the sites with the most gaps"
