"""Sums over each target's neighbourhood, for smoothing."""

from numpy.typing import NDArray

from . import eights, lanes
from .compile import kernel
from .eights import EIGHT
from .members import Roll, Runs, list_members, survey


@kernel
def sum_around(table: NDArray, valid: NDArray, runs: Runs, roll: Roll, out: NDArray) -> None:
    """Write the sum of the first columns of the rows of each valid target's valid members."""
    members = roll.members
    survey(runs, valid, 1, roll)
    for site in range(len(out)):
        if valid[runs.itself[site]] == 0:
            continue
        size = list_members(runs, site, valid, roll)[0]
        for start in range(0, out.shape[1], EIGHT):
            # Two running totals, so that one addition need not wait for the last.
            even = odd = eights.repeat(0.0)
            for place in range(0, size - 1, 2):
                even += eights.load(table, members[place], start)
                odd += eights.load(table, members[place + 1], start)
            if size % 2:
                even += eights.load(table, members[size - 1], start)
            lanes.store(out, site, start, even + odd)
