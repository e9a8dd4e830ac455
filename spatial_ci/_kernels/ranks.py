"""Doubled mid-ranks, and what can be read off one site's ranks."""

import numpy as np
from numpy.typing import NDArray

from . import lanes
from .compile import inner, kernel
from .fills import is_valid
from .lanes import WIDTH
from .records import Records


@kernel
def rank_by_counting(
    values: NDArray, sign: int, stage: NDArray, record: NDArray, ranks: NDArray, ends: NDArray
) -> None:
    """Rank short records on (replicate, row, column), times ``sign``, into (row, column, slot).

    Columns must be adjacent in memory. ``stage`` takes a stretch of each replicate, so that
    reading runs along it. ``record`` is one table row filled with NaN. ``ends`` gets each site's
    lowest and highest staged value, on (2, row, column), and needs spare columns.
    """
    factor, gap = values.dtype.type(sign), values.dtype.type(np.nan)
    stretch = stage.shape[1] // WIDTH * WIDTH
    for row in range(values.shape[1]):
        for first in range(0, values.shape[2], stretch):
            sites = min(stretch, values.shape[2] - first)
            for t in range(len(values)):
                source, target = lanes.adjacent(values[t, row, first:]), stage[t]
                for site in range(np.uint64(sites)):
                    target[site] = factor * source[site] if is_valid(source[site]) else gap
            _count_comparisons(stage, record, ranks[row, first : first + sites])
            for start in range(0, sites, WIDTH):
                low, high = (
                    lanes.repeat(values.dtype.type(np.inf)),
                    lanes.repeat(values.dtype.type(-np.inf)),
                )
                for t in range(len(values)):
                    value = lanes.load(stage, t, start)
                    low, high = lanes.minimum(value, low), lanes.maximum(value, high)
                lanes.store(ends[0], row, first + start, low)
                lanes.store(ends[1], row, first + start, high)


@inner
def _count_comparisons(stage: NDArray, record: NDArray, ranks: NDArray) -> None:
    replicates = len(stage)
    zero = lanes.repeat(np.uint32(0))
    infinity = lanes.repeat(stage.dtype.type(np.inf))
    for site in range(len(ranks)):
        for t in range(replicates):
            record[0, t] = stage[t, site]
        valid = 0
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(record, 0, start)
            valid += lanes.count(lanes.add_where_less(zero, 1, own, infinity))
        if valid == 0:
            continue
        shortfall = valid * (valid + 1)
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(record, 0, start)
            doubled = lanes.add_where_less(zero, 2, own, infinity)
            for t in range(replicates):
                doubled = lanes.add_where_less(doubled, 2, lanes.repeat(record[0, t]), own)
            lanes.store(ranks, site, start, doubled)
            shortfall -= lanes.total(doubled)
        if shortfall == 0:
            continue
        # Ties got the lowest rank of their group. Average it with the highest.
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(record, 0, start)
            doubled = lanes.add_where_less(zero, valid + 1, own, infinity)
            for t in range(replicates):
                other = lanes.repeat(record[0, t])
                doubled = lanes.add_where_less(doubled, 1, other, own)
                doubled = lanes.add_where_less(doubled, -1, own, other)
            lanes.store(ranks, site, start, doubled)


@kernel
def copy_to_rows(values: NDArray, sign: int, records: NDArray) -> None:
    """Transpose records from columns to rows, with +inf for every gap so that gaps sort last."""
    for first in range(0, records.shape[0], 16):
        for t in range(records.shape[1]):
            for site in range(first, min(first + 16, records.shape[0])):
                value = values[t, site]
                records[site, t] = sign * value if is_valid(value) else np.inf


@kernel
def rank_in_order(records: NDArray, order: NDArray, ranks: NDArray) -> None:
    """Rank long records, one per row, given the order that sorts each."""
    replicates = records.shape[1]
    for site in range(records.shape[0]):
        first = 0
        while first < replicates:
            value = records[site, order[site, first]]
            if value == np.inf:
                break
            stop = first + 1
            while stop < replicates and records[site, order[site, stop]] == value:
                stop += 1
            for place in range(first, stop):
                ranks[site, order[site, place]] = first + stop + 1
            first = stop


@kernel
def count_valid(ranks: NDArray, valid: NDArray, varies: NDArray) -> None:
    """Count each site's valid replicates, and say whether they differ."""
    for site in range(ranks.shape[0]):
        found = 0
        highest = lanes.load(ranks, site, 0)
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(ranks, site, start)
            found += lanes.count(own)
            highest = lanes.maximum(highest, own)
        valid[site] = found
        # Doubled ranks average found + 1, so only a constant record has none above that.
        middle = lanes.repeat(ranks.dtype.type(found + 1))
        varies[site] = lanes.distance(lanes.maximum(highest, middle), middle) > 0


@kernel
def ties_and_trend(records: Records, times: NDArray, out: NDArray) -> None:
    """Write the share of rank variance lost to ties, and the correlation of rank with time."""
    ranks, valid, _, full = records
    all_sum = all_squares = 0.0
    for t in range(full):
        all_sum, all_squares = all_sum + times[0, t], all_squares + times[0, t] ** 2
    for site in range(ranks.shape[0]):
        n = float(valid[site])
        if n == 0:
            continue
        squares = products = time_sum = time_squares = 0.0
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(ranks, site, start)
            doubled = lanes.scaled(own, 1.0)
            time = lanes.load(times, 0, start)
            squares += lanes.dot(doubled, doubled)
            products += lanes.dot(doubled, time)
            if n < full:
                time = lanes.masked(time, own)
                time_sum += lanes.total(time)
                time_squares += lanes.dot(time, time)
        if n == full:
            time_sum, time_squares = all_sum, all_squares
        spread = squares - n * (n + 1) ** 2
        out[0, site] = 1 - 3 * spread / (n**3 - n)
        out[1, site] = (products - (n + 1) * time_sum) / np.sqrt(
            spread * (time_squares - time_sum**2 / n)
        )


@kernel
def leave_out(records: Records, replicate: int, out: Records) -> None:
    """Write the ranks and counts that the records would have without one replicate."""
    ranks, valid, fewer, fewer_valid, credit = (
        records.table,
        records.valid,
        out.table,
        out.valid,
        out.credit,
    )
    for site in range(ranks.shape[0]):
        removed = ranks[site, replicate]
        step = -1 if removed else 0
        threshold = lanes.repeat(removed)
        just_below = lanes.repeat(ranks.dtype.type(removed + step))
        for start in range(0, ranks.shape[1], WIDTH):
            own = lanes.load(ranks, site, start)
            lowered = lanes.add_where_less(own, step, threshold, own)
            lanes.store(fewer, site, start, lanes.add_where_less(lowered, step, just_below, own))
        fewer[site, replicate] = 0
        fewer_valid[site] = valid[site] + step if valid[site] else 0
        credit[site] = -step


@kernel
def shuffle(ranks: NDArray, valid: NDArray, order: NDArray, shuffled: NDArray) -> None:
    """Reorder each site's valid ranks by the permutation ``order``; gaps stay where they are."""
    for site in range(ranks.shape[0]):
        if valid[site] == len(order):
            for t in range(len(order)):
                shuffled[site, t] = ranks[site, order[t]]
        elif valid[site]:
            place = 0
            for t in order:
                if ranks[site, t]:
                    while ranks[site, place] == 0:
                        place += 1
                    shuffled[site, place] = ranks[site, t]
                    place += 1
