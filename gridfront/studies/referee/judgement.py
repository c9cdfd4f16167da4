"""What a validation found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gridfront.data.records.setting import Setting
from gridfront.hybrid.task.outcome import Outcome
from gridfront.models.parts.findings import Violation
from gridfront.solvers.front.indicators import Indicators
from gridfront.solvers.front.verdicts import Verdict

# The source of figures that were given without a file.
CLAIM = "--claim"


@dataclass(frozen=True)
class JudgedPoint:
    """`best_known` and `lower_bound` are for the first objective, with the others held to the point's.

    `best_point` indexes that schedule in the reference. `excess` is how far a suboptimal point lies above it,
    as a share of the better value, in the objective `excess_in`. A given schedule has `repriced` values.

    A point of a comparison table has a `method`, and may have `statistics`: the best, the mean and the worst
    of its runs. `fits` names the other variants of the case that would allow a claim which fails on this one.
    """

    values: Mapping[str, float]
    verdict: Verdict
    reason: str
    best_known: float | None = None
    lower_bound: float | None = None
    best_point: int | None = None
    excess: float | None = None
    repriced: Mapping[str, float] | None = None
    misreported: bool = False
    violations: tuple[Violation, ...] = ()
    excess_in: str | None = None
    method: str | None = None
    statistics: Mapping[str, float] = field(default_factory=dict)
    fits: tuple[str, ...] = ()

    @property
    def is_sound(self) -> bool:
        return self.verdict not in ("impossible", "infeasible") and not self.misreported


@dataclass(frozen=True)
class Stretch:
    """A part of the reference front, by the least and the most of each objective."""

    least: Mapping[str, float]
    most: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Judgement:
    """`flags` are those of the command line that the reference's options lack.

    `intervals` has the least and the most that each indicator can be, against the true front.
    """

    source: str
    points: tuple[JudgedPoint, ...] = field(repr=False)
    indicators: Indicators
    missed: tuple[Stretch, ...]
    notes: tuple[str, ...]
    reference: Outcome = field(repr=False)
    flags: tuple[str, ...] = field(default=(), repr=False)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def is_sound(self) -> bool:
        return all(point.is_sound for point in self.points)


def caveat(case: Setting) -> str:
    return f"The verdicts hold for the data of {case.title} as gridfront has them. {case.unconfirmed}".strip()
