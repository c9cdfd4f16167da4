"""The days, weeks or months of a horizon."""

from calendar import monthrange
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.setting import Setting
from gridfront.data.times import after

SpanKind = Literal["horizon", "month", "week", "day"]
_HOURS = {"week": 168.0, "day": 24.0}


class Spans:
    """A period belongs to the span in which it begins. With dates a week begins on Monday."""

    def __init__(self, case: Setting, kind: SpanKind, path: KeyPath) -> None:
        self._case = case
        self.kind = kind
        if kind == "month" and not case.times:
            raise Conflict(path, "months need dates", "Set horizon.start, or give the series timestamps")
        self.opens: Mask = np.diff(self._labels(), prepend=-1) != 0
        self.of_period: Ints = self.opens.cumsum() - 1
        self.firsts: Ints = np.flatnonzero(self.opens)
        self.lasts: Ints = np.append(self.firsts[1:], case.periods) - 1

    def __len__(self) -> int:
        return len(self.firsts)

    def _labels(self) -> Ints:
        case = self._case
        if self.kind == "horizon":
            return np.zeros(case.periods, np.int64)
        if case.times:
            return np.array([self._beginning(time).toordinal() for time in case.times])
        return case.days // 7 if self.kind == "week" else case.days

    def _beginning(self, time: datetime) -> datetime:
        """Of its span, on the face of the clock."""
        days = {"month": time.day - 1, "week": time.weekday()}.get(self.kind, 0)
        return datetime(time.year, time.month, time.day) - timedelta(days=days)

    def length_h(self, span: int) -> float:
        """Of the whole day, week or month."""
        if self.kind == "horizon":
            return self._case.periods * self._case.horizon.period_h
        if self.kind != "month":
            return _HOURS[self.kind]
        first = self._case.times[self.firsts[span]]
        return 24.0 * monthrange(first.year, first.month)[1]

    def going_on(self, periods: int) -> slice | None:
        """The periods so far of the span that goes on after so many. None if a span ends there."""
        is_at_the_end = periods == self._case.periods
        goes_on = self.outside_shares[1, -1] > 0 if is_at_the_end else not self.opens[periods]
        return slice(self.firsts[self.of_period[periods - 1]], periods) if goes_on else None

    def share_within(self, periods: int) -> float:
        """Of the first span's periods, the share that is among the first so many."""
        return min(periods / float(self.lasts[0] + 1), 1.0)

    @property
    def outside_shares(self) -> Floats:
        """Of each span, the share that lies before the horizon, and that which lies after it."""
        case = self._case
        shares = np.zeros((2, len(self)))
        if self.kind == "horizon":
            return shares
        if case.times:
            end = after(case.times[-1], timedelta(hours=case.horizon.period_h))
            began_h = _hours_between(self._beginning(case.times[0]), case.times[0])
            ended_h = _hours_between(self._beginning(case.times[-1]), end)
        else:
            began_h = round(case.horizon.elapsed_h, 6) % self.length_h(0)
            ended_h = began_h + case.periods * case.horizon.period_h - (len(self) - 1) * self.length_h(0)
        shares[0, 0] = began_h / self.length_h(0)
        shares[1, -1] = max(1 - round(ended_h, 6) / self.length_h(len(self) - 1), 0.0)
        return shares


def _hours_between(face: datetime, time: datetime) -> float:
    return (time.replace(tzinfo=None) - face) / timedelta(hours=1)
