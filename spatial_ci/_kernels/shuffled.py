"""The permutation test of ranks, with all permutations in one visit to each target."""

import numpy as np
from numpy.typing import NDArray

from . import eights, estimator, lanes
from .compile import kernel
from .eights import EIGHT, chosen
from .lanes import WIDTH
from .members import Roll, Runs, list_members, survey
from .records import Records


def shuffle_plans(orders: NDArray, slots: int) -> NDArray:
    """For each order and each 16 slots of a row: which of those each slot takes, or else 128."""
    padded = np.full((len(orders), 1, slots), slots)
    padded[:, 0, : orders.shape[1]] = orders
    taken = padded // 16 == np.arange(slots // 16)[:, None]
    return np.where(taken, padded % 16, 128).astype(np.uint8).reshape(len(orders), -1)


@kernel
def count_as_strong(
    targets: Records,
    others: Records,
    runs: Runs,
    plans: NDArray,
    limits: NDArray,
    roll: Roll,
    row: NDArray,
    out: NDArray,
) -> None:
    """Add the shuffles whose sum of pair coefficients is within each target's limit.

    This is for regions without gaps, whose targets get a valid count of 0. Ranks must be bytes.
    """
    own, own_valid, _, full = targets
    slots = own.shape[1]
    survey(runs, others.valid, full, roll)
    for site in range(len(own)):
        if own_valid[site] != full:
            continue
        size, _, gapless = list_members(runs, site, others.valid, roll)
        if not gapless:
            continue
        own_valid[site] = 0
        for turn in range(len(plans)):
            for start in range(0, slots, WIDTH):
                moved = lanes.repeat(np.uint8(0))
                for source in range(0, slots, WIDTH):
                    ranks, at = lanes.load(own, site, source), source // 16 * slots + start
                    moved |= chosen(ranks, 0, lanes.load(plans, turn, at))
                    moved |= chosen(ranks, 1, lanes.load(plans, turn, at + slots))
                    moved |= chosen(ranks, 2, lanes.load(plans, turn, at + 2 * slots))
                    moved |= chosen(ranks, 3, lanes.load(plans, turn, at + 3 * slots))
                lanes.store(row, 0, start, moved)
            excess = eights.repeat(0.0)
            for first in range(0, size, EIGHT):
                excess += estimator.excesses(row, 0, others.table, roll.members, first, size, full)
            out[site] += size + lanes.total(excess) <= limits[site]
