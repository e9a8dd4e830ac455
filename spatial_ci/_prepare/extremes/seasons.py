"""The calendar days of a record, their windows, and the shapes that a mean cycle is made of."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._field.time.steps import Steps
from ..._field.time.time_axis import DAY
from ..._kernels.extremes.quantiles import Days

_YEARLY_HARMONICS = 4
_DAILY_HARMONICS = 2
_HOURS = 24
_DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_SHORTEST_MONTH = 27 * DAY


class CalendarDays(NamedTuple):
    """Where each step lies in a year of some length."""

    of_step: NDArray
    year_length: int

    @classmethod
    def of(cls, steps: Steps) -> "CalendarDays":
        if steps.step_seconds >= _SHORTEST_MONTH:  # a month's stamp may be any of its days
            return cls((365 * steps.months + 182) // 12, 365)
        calendar = steps.calendar
        if calendar == "360_day":
            return cls(steps.days_of_year, 360)
        if calendar == "all_leap":
            return cls(steps.days_of_year, 366)
        # A date keeps its number in a leap year, and 29 February counts as the 28th.
        day_of_month = np.minimum(steps.days_of_month, _DAYS_IN_MONTH[steps.months] - 1)
        days_before_month = np.cumsum(_DAYS_IN_MONTH) - _DAYS_IN_MONTH
        return cls(days_before_month[steps.months] + day_of_month, 365)

    @classmethod
    def all_alike(cls, steps: Steps) -> "CalendarDays":
        """For thresholds that do not follow the season."""
        return cls(np.zeros(len(steps), int), 1)


def days_and_windows(calendar_days: CalendarDays, in_base: NDArray, window: int) -> Days:
    """The days that the record holds, each with its steps in the base period and its window."""
    present, day_of_step = np.unique(calendar_days.of_step, return_inverse=True)

    # A window goes round New Year. An even one reaches a day further back than ahead.
    days_from_start = (present - present[:, None] + window // 2) % calendar_days.year_length
    in_window = days_from_start < window
    window_sizes = in_window.sum(axis=1)
    windows = np.argsort(~in_window, axis=1, kind="stable")[:, : window_sizes.max()]

    steps = np.flatnonzero(in_base)
    steps = steps[np.argsort(day_of_step[steps], kind="stable")]
    steps_of_day = np.bincount(day_of_step[steps], minlength=len(present))
    base_steps = np.full((len(present), steps_of_day.max()), len(in_base))
    base_steps[np.arange(base_steps.shape[1]) < steps_of_day[:, None]] = steps
    return Days(day_of_step.astype(np.uint16), base_steps, windows.astype(np.uint16), window_sizes)


def window_sums(days: Days, by_day: NDArray) -> NDArray:
    """From counts on (..., day) to their sums over each day's window."""
    in_use = np.arange(days.windows.shape[1]) < days.window_sizes[:, None]
    return np.sum(by_day[..., days.windows], axis=-1, where=in_use)


class Cycle(NamedTuple):
    """The shapes of a mean cycle. Steps of one *phase* share their day, and their hour if any."""

    phases: NDArray  # of each step
    basis: NDArray  # on (phase, term); the first term is a constant

    @classmethod
    def flat(cls, steps: Steps) -> "Cycle":
        return cls(np.zeros(len(steps), np.uint16), np.ones((1, 1)))

    @classmethod
    def of(cls, steps: Steps, calendar_days: CalendarDays) -> "Cycle":
        """Harmonics of the year and, for steps within a day, of the day."""
        has_hours = steps.step_seconds < 0.75 * DAY
        hours = steps.seconds_of_day // 3600 if has_hours else 0
        present, phases = np.unique(_HOURS * calendar_days.of_step + hours, return_inverse=True)
        day, hour = np.divmod(present, _HOURS)
        yearly = _harmonics(day / calendar_days.year_length, _YEARLY_HARMONICS)
        terms = [np.ones(len(present)), *yearly]
        if has_hours:
            # The daily cycle may itself be stronger in one season.
            daily = _harmonics(hour / _HOURS, _DAILY_HARMONICS)
            terms += [wave * strength for wave in daily for strength in terms[:3]]
        return cls(phases.astype(np.uint16), np.stack(terms, axis=1))


def _harmonics(share_of_period: NDArray, count: int) -> list[NDArray]:
    angles = [2 * np.pi * k * share_of_period for k in range(1, count + 1)]
    return [wave(angle) for angle in angles for wave in (np.cos, np.sin)]
