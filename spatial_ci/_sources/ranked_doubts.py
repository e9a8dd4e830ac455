"""What is doubtful about records of block maxima, beyond their length."""

import numpy as np
from numpy.typing import NDArray

from .._field.time.ensembles import Ensemble
from .._kernels.members import MemberList
from .._kernels.ranks import gappy, uneven
from .._kernels.records import Records
from . import flags, member_bias, persistence
from .replicate_groups import Groups
from .source import Batch

_LEAST_SPREAD = 0.05  # of the members' mean ranks; it adds about 0.005 to tail dependence
_LEAST_SPREAD_OF_DISTANCES = 0.15  # the same for their mean distances from the middle rank
_HALF_AN_ERROR = 0.25  # of the contagion fraction, times the root of the record length


def members_differ(records: Records, ensemble: Ensemble) -> NDArray:
    """Whether some ensemble members hold more of a site's high or outer ranks than others."""
    ranks = records.table[:, ensemble.places]
    present = ranks > 0
    starts = member_bias.stretch_starts(ranks.shape[-1])
    valid = np.add.reduceat(present, starts, axis=-1, dtype=np.int64)
    totals = np.add.reduceat(ranks, starts, axis=-1, dtype=np.int64)
    in_mean = member_bias.members_differ(totals, valid, _LEAST_SPREAD)

    middle = totals.sum(axis=(1, 2)) // np.maximum(valid.sum(axis=(1, 2)), 1)
    distances = np.abs(ranks - middle[:, None, None]) * present
    total_distances = np.add.reduceat(distances, starts, axis=-1)
    in_spread = member_bias.members_differ(total_distances, valid, _LEAST_SPREAD_OF_DISTANCES)
    return (in_mean | in_spread) & (records.valid > 0)


def yearly_ranks(records: Records, groups: Groups) -> NDArray:
    """Each year's mean rank, with 0 for a year without any."""
    if groups.are_single:
        return records.table
    return groups.totals(records.table) / np.maximum(groups.totals(records.table > 0), 1)


def years_depend(records: Records, groups: Groups) -> NDArray:
    """Whether a year is like the one before it."""
    series = yearly_ranks(records, groups)
    return persistence.years_depend(series, len(groups)) & (records.valid > 0)


def records_are_uneven(batch: Batch, min_shared: int) -> NDArray:
    """Whether ranking each pair on its common years would move a target's contagion by much."""
    if not flags.may_be_uneven(batch.targets, batch.others):
        return np.zeros(batch.size, bool)
    rise = np.zeros(batch.size)
    uneven.rise_on_common_years(
        batch.targets,
        batch.others,
        batch.runs,
        min_shared,
        flags.EVEN_SHARE,
        MemberList.for_sites(len(batch.areas)),
        gappy.Scratch.of(batch.others.table),
        rise,
    )
    return np.abs(rise) * np.sqrt(batch.targets.valid) > _HALF_AN_ERROR
