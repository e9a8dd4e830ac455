"""How much contagion depends on ranking sites over different years."""

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..members import MemberList, Runs, index_sites, list_members
from ..records import Records
from . import common_years, estimator, gappy


@inner
def _may_share_little(
    own_valid: int, others: Records, members: NDArray, listed: int, even_share: float
) -> bool:
    """From the lengths of the records alone, which spares most regions with scattered gaps."""
    found = False
    for place in range(np.uint64(listed)):
        valid = others.valid[members[place]]
        least_shared = own_valid + valid - others.full_length
        found |= least_shared < even_share * max(own_valid, valid)
    return found


@kernel
def rise_on_common_years(
    targets: Records,
    others: Records,
    runs: Runs,
    min_shared: int,
    even_share: float,
    member_list: MemberList,
    scratch: gappy.Scratch,
    out: NDArray,
) -> None:
    """Write how far each target's mean tail dependence would rise if pairs were ranked again.

    That is slow, so pairs that share ``even_share`` of the longer record are left as they are.
    """
    members = member_list.members
    index_sites(runs, others.valid, others.full_length, member_list)
    for site in range(len(targets.table)):
        own_valid = targets.valid[site]
        if own_valid == 0:
            continue
        listed, _, gapless = list_members(runs, site, others.valid, member_list)
        if gapless and own_valid == targets.full_length:
            continue
        if not _may_share_little(own_valid, others, members, listed, even_share):
            continue
        size = gappy.keep_members(
            targets, site, others, listed, min_shared, True, member_list, scratch
        )
        for place in range(np.uint64(size)):
            other = members[place]
            if scratch.shared[place] >= even_share * max(own_valid, others.valid[other]):
                continue
            pair = common_years.joint(targets.table, site, others.table, other, scratch.new_ranks)
            _, corrected = common_years.coefficients(pair)
            out[site] += (scratch.pairs[estimator.CORRECTED, place] - corrected) / size
