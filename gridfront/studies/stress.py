"""A schedule replayed on fresh samples of its case's uncertainty."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy.stats import binomtest

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.errors import bad_input
from gridfront.data.record import LARGEST
from gridfront.data.scenarios import fresh_scenarios
from gridfront.data.schedule import Schedule
from gridfront.models.checks.checker import TOLERANCE, find_violations, own_excesses
from gridfront.models.checks.evidence_replay import SampledOutcomes
from gridfront.models.checks.expectation import total_plant_cost
from gridfront.models.checks.findings import Excess, Violation
from gridfront.models.checks.generation import total_cost
from gridfront.models.checks.scenarios import Replay
from gridfront.models.evidence.inputs import case_inputs
from gridfront.models.verify import Verifier

_QUANTILES = (0, 1, 5, 25, 50, 75, 95, 99, 100)
# Samples times periods times branches or plants, to bound the memory.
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
    """`broken` counts the samples in which any limit breaks, and `breaches` says where, most frequent first.

    `costs` holds that of each sample.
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
    _require_something_to_draw(case, samples, seed)
    verifier, rng = Verifier(case), np.random.default_rng([seed, 2])
    schedule = verifier.completed(schedule)
    always = _lasting_violations(case, schedule)
    if case.has_evidence:
        always = [v for v in verifier.check(schedule).violations if v.unit != "probability"]
    is_replayed, costs, broken = case.uncertainty_model != "none", [], 0
    violations: list[Violation] = []
    chunk = max(_CHUNK // (case.periods * (len(case.network.branches) + len(case.plants) + 1)), 1)
    for first in range(0, samples, chunk):
        count = min(chunk, samples - first)
        own, excesses = (
            _replayed(case, verifier, schedule, count, rng)
            if is_replayed
            else (np.full(count, total_cost(case, schedule)), ())
        )
        found = find_violations(excesses, TOLERANCE)[1]
        violations, broken = violations + found, broken + len({violation.scenario for violation in found})
        costs.append(own)
    drawn = np.concatenate(costs) + _plant_cost_surprises(case, schedule, samples, rng)
    breaches = _breaches(violations, always, samples)
    return StressReport(
        case.name, samples, seed, frequency(samples if always else broken, samples), breaches, drawn
    )


def _replayed(
    case: Case, verifier: Verifier, schedule: Schedule, count: int, rng: np.random.Generator
) -> tuple[Floats, Iterable[tuple[int, Excess]]]:
    if case.has_evidence:
        sampled = SampledOutcomes(case, verifier.assessment(schedule), case_inputs(case).sample(count, rng))
        return sampled.costs(), sampled.excesses()
    scenarios = fresh_scenarios(case, count, rng)
    outcomes = verifier.outcomes(schedule, scenarios)
    assert outcomes is not None
    replay = Replay(case, schedule, scenarios, outcomes)
    return replay.by_period("cost").sum(axis=1)[1:], replay.excesses()


def frequency(count: int, samples: int) -> Frequency:
    low, high = binomtest(count, samples).proportion_ci()
    return Frequency(count / samples, float(low), float(high))


def _require_something_to_draw(case: Case, samples: int, seed: int) -> None:
    if not (case.uncertainty_model != "none" or any(plant.sources for plant in case.plants)):
        remedy = "Give it some, for example with --set uncertainty.error=0.1"
        raise bad_input(case.name, "uncertainty", "the case has no uncertainty to sample", remedy)
    if not 1 <= samples <= _MOST_SAMPLES or seed < 0:
        raise bad_input(
            "options",
            "samples, seed",
            "is out of range",
            f"Give 1 to {_MOST_SAMPLES:,} samples, and a seed from 0",
        )


def _lasting_violations(case: Case, schedule: Schedule) -> list[Violation]:
    """Those that no outcome changes. The slack units and the network are judged afresh in each sample."""
    followers = {case.units[g].name for g in case.slack_units}
    lasting = find_violations(((0, excess) for excess in own_excesses(case, schedule)), TOLERANCE)[1]
    fixed = {member.name for group in (case.units, case.plants, case.stores) for member in group} - followers
    return [
        v
        for v in lasting
        if not case.has_scenarios or v.constraint == "reserve" or (v.element in fixed and v.unit != "MVAr")
    ]


def _plant_cost_surprises(case: Case, schedule: Schedule, samples: int, rng: np.random.Generator) -> Floats:
    """What random plants cost in each sample, less what was expected. Periods are independent."""
    surprises = np.zeros(samples)
    for plant, scheduled_mw in zip(case.plants, schedule.plant_mw.T, strict=True):
        for mw in scheduled_mw:
            surprises += plant.cost_lin_per_mwh * mw
            if plant.sources:
                drawn_mw = [source.sample_mw(samples, rng) for source in plant.sources]
                short_mw = mw - np.sum(drawn_mw, axis=0)
                surprises += np.maximum(
                    plant.reserve_cost_per_mwh * short_mw, -plant.penalty_cost_per_mwh * short_mw
                )
                for source, own_mw in zip(plant.sources, drawn_mw, strict=True):
                    if source.cost_lin_per_mwh is not None:
                        surprises += (source.cost_lin_per_mwh - plant.cost_lin_per_mwh) * own_mw
    return case.horizon.period_h * surprises - total_plant_cost(case, schedule)


def _breaches(violations: list[Violation], always: list[Violation], samples: int) -> tuple[Breach, ...]:
    def place(violation: Violation) -> tuple[str, str, int]:
        return violation.constraint, violation.element, violation.period

    counts = Counter(map(place, violations)) | Counter({place(violation): samples for violation in always})
    worst = {place(v): v for v in sorted(violations + always, key=lambda v: v.amount)}
    return tuple(
        Breach(*key, frequency(count, samples), min(worst[key].amount, LARGEST), worst[key].unit)
        for key, count in counts.most_common()
    )
