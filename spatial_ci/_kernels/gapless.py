"""Which targets have no gap in their own record or in their region."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import kernel
from .members import Roll, Runs, list_members, survey
from .records import Records


class Gapless(NamedTuple):
    """Those targets, the sites that their regions hold, and a roll that is ready to list them."""

    targets: NDArray
    members: NDArray
    roll: Roll


def split(targets: Records, others: Records, runs: Runs) -> tuple[Gapless, NDArray]:
    """The targets that panels can serve, and the other usable ones."""
    found, needed = np.zeros(len(targets.table), bool), np.zeros(len(others.table), bool)
    roll = Roll.for_sites(len(others.table))
    if targets.table.dtype == np.uint8:
        _mark(targets.valid, others, runs, roll, found, needed)
    rest = np.flatnonzero((targets.valid > 0) & ~found)
    return Gapless(np.flatnonzero(found), np.flatnonzero(needed), roll), rest


@kernel
def _mark(
    valid: NDArray, others: Records, runs: Runs, roll: Roll, found: NDArray, needed: NDArray
) -> None:
    survey(runs, others.valid, others.full, roll)
    for site in range(len(valid)):
        if valid[site] == others.full:
            size, _, found[site] = list_members(runs, site, others.valid, roll)
            for place in range(np.uint64(size if found[site] else 0)):
                needed[roll.members[place]] = True
