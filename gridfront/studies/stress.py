"""A schedule replayed on fresh samples of its case's uncertainty."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy.stats import binomtest

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input
from gridfront.data.record import LARGEST
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.checker import TOLERANCE, find_violations
from gridfront.models.parts.findings import Excess, Violation
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.evidence.sampled_outcomes import SampledOutcomes
from gridfront.models.uncertainty.scenarios.check import ScenarioCheck
from gridfront.models.uncertainty.scenarios.inputs import fresh_scenarios
from gridfront.models.verify import Verifier

_QUANTILES = (0, 1, 5, 25, 50, 75, 95, 99, 100)
# Samples times periods times branches or forecasts, to bound the memory.
_CHUNK = 1_000_000
_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Frequency:
    """A share of the samples, with its exact 95 % confidence interval."""

    share: float
    low: float
    high: float


@dataclass(frozen=True)
class Breach:
    constraint: str
    element: str
    period: int
    frequency: Frequency
    largest: float
    unit: str


@dataclass(frozen=True, eq=False)
class StressReport:
    """What became of a schedule in fresh outcomes.

    Attributes:
        case: The name of the case.
        samples: How many outcomes were drawn.
        seed: That of the draws.
        broken: The `share` of the outcomes in which any limit breaks, with its 95 % interval from `low` to
            `high`.
        breaches: Where limits break, the most frequent first.
        costs: The cost in each outcome.
    """

    case: str
    samples: int
    seed: int
    broken: Frequency
    breaches: tuple[Breach, ...]
    costs: Floats = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridfront stress --json` prints."""
        quantiles = dict(
            zip(map(str, _QUANTILES), np.percentile(self.costs, _QUANTILES).tolist(), strict=True)
        )
        return {
            "case": self.case,
            "samples": self.samples,
            "seed": self.seed,
            "broken": asdict(self.broken),
            "breaches": [asdict(breach) for breach in self.breaches],
            "cost": {
                "mean": float(self.costs.mean()),
                "deviation": float(self.costs.std()),
                "percentiles": quantiles,
            },
        }


def stress_schedule(case: Case, schedule: Schedule, samples: int, seed: int) -> StressReport:
    _require_sizes(samples, seed)
    verifier, rng = Verifier(case), np.random.default_rng([seed, 2])
    schedule = verifier.completed(schedule)
    forecast = SystemCheck(case, schedule)
    always = _lasting_violations(forecast)
    if case.has_evidence:
        always = [v for v in verifier.check(schedule).violations if v.unit != "probability"]
    is_replayed, costs, broken = case.uncertainty_model != "none", [], 0
    violations: list[Violation] = []
    chunk = max(_CHUNK // (case.periods * (len(case.network.branches) + len(case.forecasts) + 1)), 1)
    for first in range(0, samples, chunk):
        count = min(chunk, samples - first)
        own, excesses = (
            _replayed(case, verifier, schedule, count, rng)
            if is_replayed
            else (np.full(count, forecast.total("cost")), ())
        )
        found = find_violations(excesses, TOLERANCE)[1]
        violations, broken = violations + found, broken + len({violation.scenario for violation in found})
        costs.append(own)
    surprises = [each for c in forecast.devices if (each := c.cost_surprises(samples, rng)) is not None]
    if not (is_replayed or surprises):
        remedy = "Give it some, for example with --set uncertainty.error=0.1"
        raise bad_input(case.name, "uncertainty", "the case has no uncertainty to sample", remedy)
    drawn = np.concatenate(costs) + sum(surprises)
    breaches = _breaches(violations, always, samples)
    return StressReport(
        case.name, samples, seed, frequency(samples if always else broken, samples), breaches, drawn
    )


def _replayed(
    case: Case, verifier: Verifier, schedule: Schedule, count: int, rng: np.random.Generator
) -> tuple[Floats, Iterable[tuple[int, Excess]]]:
    if case.has_evidence:
        sampled = SampledOutcomes(case, verifier.evidence(schedule), case_boxes(case).sample(count, rng))
        return sampled.costs(), sampled.excesses()
    scenarios = fresh_scenarios(case, count, rng)
    outcomes = verifier.outcomes(schedule, scenarios)
    assert outcomes is not None
    replay = ScenarioCheck(SystemCheck(case, schedule), scenarios, outcomes)
    return replay.by_period("cost").sum(axis=1)[1:], replay.excesses()


def frequency(count: int, samples: int) -> Frequency:
    low, high = binomtest(count, samples).proportion_ci()
    return Frequency(count / samples, float(low), float(high))


def _require_sizes(samples: int, seed: int) -> None:
    if not 1 <= samples <= _MOST_SAMPLES or seed < 0:
        raise bad_input(
            "options",
            "samples, seed",
            "is out of range",
            f"Give 1 to {_MOST_SAMPLES:,} samples, and a seed from 0",
        )


def _lasting_violations(forecast: SystemCheck) -> list[Violation]:
    """Those that no outcome changes. The slack units and the network are judged afresh in each sample."""
    case = forecast.case
    excesses = forecast.device_excesses() if case.has_scenarios else forecast.excesses()
    slack = {case.balancing.names[g] for g in case.slack_units if case.has_scenarios}
    found = find_violations(((0, excess) for excess in excesses), TOLERANCE)[1]
    return [v for v in found if v.constraint == "reserve" or v.element not in slack]


def _breaches(violations: list[Violation], always: list[Violation], samples: int) -> tuple[Breach, ...]:
    def place(violation: Violation) -> tuple[str, str, int]:
        return violation.constraint, violation.element, violation.period

    counts = Counter(map(place, violations)) | Counter({place(violation): samples for violation in always})
    worst = {place(v): v for v in sorted(violations + always, key=lambda v: v.amount)}
    return tuple(
        Breach(*key, frequency(count, samples), min(worst[key].amount, LARGEST), worst[key].unit)
        for key, count in counts.most_common()
    )
