"""Which source serves a field of data. Nothing else in a study asks which one it has."""

from .._field.field import Field
from .._field.time.steps import Steps
from .._options import Options
from .counts import Counts
from .ranks import Ranks
from .source import Source
from .years import Years


def for_maxima(field: Field, options: Options, resampled: bool = False) -> Source:
    """The source for block maxima. ``resampled`` says that intervals or tests are wanted."""
    ensemble = field.ensemble()
    is_one_series = len(field.replicate_dims) == 1
    groups_follow_time = is_one_series or (ensemble is not None and ensemble.shares_years)
    return Ranks.of(field.time_order(), options, ensemble, resampled and groups_follow_time)


def for_steps(field: Field, steps: Steps, options: Options, years: Years | None = None) -> Source:
    """The source for raw steps. Without ``years`` it gives no intervals, tests or trends."""
    return Counts.of(steps, field.original.sizes, options, years)
