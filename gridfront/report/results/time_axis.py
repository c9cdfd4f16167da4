"""Time along a plot: hours or dates, and means where the periods are too many to be seen."""

import math
from datetime import UTC, datetime

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from gridfront._arrays import Floats, Ints
from gridfront.data.records.case import Case
from gridfront.report.output.figures import finish

_MOST_STEPS = 400
_SPANS_H = {"hourly": 1, "three-hourly": 3, "six-hourly": 6, "daily": 24, "weekly": 168}


def time_label(case: Case) -> str:
    """The axis keeps the clock of the first period, so that it neither skips nor repeats an hour."""
    if not case.times:
        return "hour"
    offset = case.times[0].strftime("%z")
    return f"time (UTC{offset[:3]}:{offset[3:]})" if offset else "time"


def first_moment(case: Case) -> datetime:
    """What that clock shows at the start, taken as UTC."""
    return case.times[0].replace(tzinfo=UTC)


def positions(case: Case, hours: Floats) -> Floats:
    """Of these hours since the start."""
    return float(dates.date2num(first_moment(case))) + hours / 24 if case.times else hours


def finish_time_axis(axes: Axes, case: Case, up: str, title: str) -> None:
    finish(axes, time_label(case), up, title)
    axes.set_xlim(*positions(case, np.array([0, case.periods * case.horizon.period_h])))
    if case.times:
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(UTC, minticks=3))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, UTC))


def visible_steps(case: Case) -> tuple[Ints, str]:
    """The periods at which the steps begin, then the end. Words for the means, if these are needed."""
    count, words = 1, ""
    if case.periods > _MOST_STEPS:
        count = math.ceil(case.periods / _MOST_STEPS)
        words = f", means of {count} periods"
        for name, span_h in reversed(_SPANS_H.items()):
            if (own := span_h / case.horizon.period_h).is_integer() and own * _MOST_STEPS >= case.periods:
                count, words = int(own), f", {name} means"
    return np.append(np.arange(0, case.periods, count), case.periods), words


def step_means(values: Floats, edges: Ints) -> Floats:
    return np.add.reduceat(values, edges[:-1], axis=-1) / np.diff(edges)
