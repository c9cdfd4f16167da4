"""The runs of a study, scored against one reference front for each case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.task.outcome import Outcome
from gridfront.solvers.front.indicators import Indicators, hypervolume_ratio, indicators, non_dominated
from gridfront.solvers.front.rank_tests import RankTest, rank_tests
from gridfront.studies.trial import Trial

# Scores that differ by less than this share are solver noise, and tie.
_DIGITS = 9


@dataclass(frozen=True, eq=False)
class Contest:
    """One case: our own solve of it, and each method's trials by seed."""

    name: str
    solved: Outcome
    trials: Mapping[str, Mapping[int, Trial]] = field(repr=False)
    # Those about the case, as it was read.
    warnings: tuple[str, ...] = ()

    @property
    def has_front(self) -> bool:
        return len(self.solved.objectives) > 1

    @cached_property
    def reference(self) -> Floats:
        """The best of our solve and of all runs together."""
        found = [trial.values for own in self.trials.values() for trial in own.values()]
        return non_dominated(np.vstack([self.solved.values, *found]))

    def completed(self, method: str) -> list[Trial]:
        return [trial for trial in self.trials[method].values() if trial.error is None]

    def indicators(self, trial: Trial) -> Indicators:
        return indicators(trial.values, self.reference)

    def score(self, values: Floats) -> float:
        """The hypervolume ratio or, for one objective, its value. No point scores worst."""
        if not self.has_front:
            return float(values.min(initial=np.inf))
        return hypervolume_ratio(values, self.reference) if len(self.reference) else 0.0

    def rank_tests(self) -> list[RankTest]:
        sign = 1 if self.has_front else -1
        return rank_tests(
            {
                method: sign
                * np.array([float(f"{self.score(t.values):.{_DIGITS}g}") for t in self.completed(method)])
                for method in self.trials
            }
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    """`budget` says in words what was held equal, and `command` runs the study again."""

    contests: tuple[Contest, ...] = field(repr=False)
    budget: str
    command: str = field(repr=False)

    @property
    def failures(self) -> list[str]:
        return [
            f"{contest.name}, {method}, seed {seed} failed: {trial.error}"
            for contest in self.contests
            for method, own in contest.trials.items()
            for seed, trial in own.items()
            if trial.error
        ]


def quartiles(scores: Floats) -> Floats:
    """Along the first axis. Next to an infinite score, which is the worst, a quartile is infinite too."""
    shares = 0.25, 0.5, 0.75
    if not len(scores):
        return np.full(len(shares), np.nan)
    between = np.quantile(np.where(np.isinf(scores), np.finfo(float).max / 4, scores), shares, axis=0)
    return np.where(np.isinf(np.quantile(scores, shares, axis=0, method="higher")), np.inf, between)
