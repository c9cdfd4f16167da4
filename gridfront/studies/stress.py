"""A schedule replayed on fresh samples of its case's uncertainty."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy.stats import binomtest

from gridfront._arrays import Floats, Ints
from gridfront.data.errors import bad_input
from gridfront.data.record import LARGEST
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.extended_check import ExtendedVerifier
from gridfront.hybrid.replay import Replay, replay
from gridfront.hybrid.task.options import Extend, Options, make_task
from gridfront.models.checker import TOLERANCE, find_violations, usual_tolerance
from gridfront.models.parts.findings import Violation
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.evidence.sampled_outcomes import SampledOutcomes
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, fresh_scenarios, given_scenarios
from gridfront.models.verify import Verifier
from gridfront.solvers.deadline import Deadline

_QUANTILES = (0, 1, 5, 25, 50, 75, 95, 99, 100)
# Samples times periods times branches or forecasts, to bound the memory.
_CHUNK = 1_000_000
_SAMPLES, _MOST_SAMPLES = 5000, 1_000_000
# For a dispatch that has integers or valve points.
_GAP = 1e-4
# A constraint, an element and a period.
_Place = tuple[str, str, int]

# Where each outcome is dispatched anew.
_DISPATCHED_SAMPLES = 500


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
        unserved_mwh: With two stages, the energy that is shed or missed in each outcome.
        notes: The warnings about the case and the schedule, as they were read.
    """

    case: str
    samples: int
    seed: int
    broken: Frequency
    breaches: tuple[Breach, ...]
    costs: Floats = field(repr=False)
    unserved_mwh: Floats | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def short(self) -> Frequency:
        """How often energy goes unserved."""
        return frequency(
            0 if self.unserved_mwh is None else int((self.unserved_mwh > TOLERANCE).sum()), self.samples
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridfront stress --json` prints."""
        unserved = self.unserved_mwh
        return {
            "case": self.case,
            "samples": self.samples,
            "seed": self.seed,
            "broken": asdict(self.broken),
            "breaches": [asdict(breach) for breach in self.breaches],
            "cost": _distribution(self.costs),
            "notes": list(self.notes),
        } | (
            {} if unserved is None else {"unserved_mwh": _distribution(unserved), "short": asdict(self.short)}
        )


def _distribution(values: Floats) -> dict[str, Any]:
    quantiles = dict(zip(map(str, _QUANTILES), np.percentile(values, _QUANTILES).tolist(), strict=True))
    return {"mean": float(values.mean()), "deviation": float(values.std()), "percentiles": quantiles}


def stress_schedule(
    case: Case, schedule: Schedule, samples: int | None, seed: int, extend: Extend | None = None
) -> StressReport:
    """With two stages, `schedule` is any dispatch that has the first."""
    is_costly = case.is_two_stage and case.uncertainty_model != "scenarios"
    samples = (_DISPATCHED_SAMPLES if is_costly else _SAMPLES) if samples is None else samples
    _require_sizes(samples, seed)
    verifier, rng = Verifier(case), np.random.default_rng([seed, 2])
    schedule = schedule if case.is_two_stage else verifier.completed(schedule)
    forecast = SystemCheck(case, schedule)
    always = [] if case.is_two_stage else _lasting_violations(forecast, verifier)
    added_cost = 0.0
    if extend:
        broken_rows, added_cost = _of_extension(case, schedule, extend)
        always += broken_rows
    found, counts = list(_replays(forecast, verifier, samples, rng)), Counter[_Place]()
    surprises = [each for c in forecast.devices if (each := c.cost_surprises(samples, rng)) is not None]
    if case.uncertainty_model == "none" and not surprises:
        remedy = "Give it some, for example with --set uncertainty.error=0.1"
        raise bad_input(case.name, "uncertainty", "the case has no uncertainty to sample", remedy)
    broken = 0
    for own, drawn in found:
        repeats = np.bincount(drawn).tolist()
        broken += sum(repeats[s - 1] for s in {violation.scenario for violation in own.violations})
        for violation in own.violations:
            counts[_place(violation)] += repeats[violation.scenario - 1]
    breaches = _breaches([v for own, _ in found for v in own.violations], counts, always, samples)
    costs = np.concatenate([own.costs[drawn] for own, drawn in found]) + sum(surprises) + added_cost
    unserved = [own.unserved_mwh[drawn] for own, drawn in found if own.unserved_mwh is not None]
    share = frequency(samples if always else broken, samples)
    return StressReport(
        case.name, samples, seed, share, breaches, costs, np.concatenate(unserved) if unserved else None
    )


def _replays(
    forecast: SystemCheck, verifier: Verifier, samples: int, rng: np.random.Generator
) -> Iterator[tuple[Replay, Ints]]:
    """Some outcomes at a time, and which of them each sample is."""
    case, schedule = forecast.case, forecast.schedule
    if case.is_two_stage and case.uncertainty_model == "scenarios":
        given = given_scenarios(case)
        distinct, drawn = np.unique(rng.choice(len(given), samples, p=given.weights), return_inverse=True)
        yield _replay(case, schedule, given.only(np.append(0, distinct))), drawn
        return
    chunk = max(_CHUNK // (case.periods * (len(case.network.branches) + len(case.forecasts) + 1)), 1)
    for count in np.diff([*range(0, samples, chunk), samples]).tolist():
        if case.has_evidence:
            sampled = SampledOutcomes(case, verifier.evidence(schedule), case_boxes(case).sample(count, rng))
            own = Replay(sampled.costs(), find_violations(sampled.excesses(), usual_tolerance(case))[1])
        elif case.has_scenarios:
            own = _replay(case, schedule, fresh_scenarios(case, count, rng))
        else:
            own = Replay(np.full(count, forecast.total("cost")), [])
        yield own, np.arange(count)


def _replay(case: Case, schedule: Schedule, scenarios: Scenarios) -> Replay:
    if (found := replay(case, schedule, scenarios, Deadline(), _GAP)) is None:
        problem = "no dispatch was found under its first stage, even with the balance missed"
        raise bad_input(case.name, "schedule", problem, "See that it keeps the equipment's own limits")
    return found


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


def _lasting_violations(forecast: SystemCheck, verifier: Verifier) -> list[Violation]:
    """Those that no outcome changes. The units that follow, and the network, are judged in each sample."""
    case = forecast.case
    if case.has_evidence:
        return [v for v in verifier.check(forecast.schedule).violations if v.unit != "probability"]
    excesses = forecast.device_excesses() if case.has_scenarios else forecast.excesses()
    followers = {case.balancing.names[g] for g in case.followers if case.has_scenarios}
    found = find_violations(((0, excess) for excess in excesses), usual_tolerance(case))[1]
    return [v for v in found if v.constraint == "reserve" or v.element not in followers]


def _of_extension(case: Case, schedule: Schedule, extend: Extend) -> tuple[tuple[Violation, ...], float]:
    """The rows that the schedule breaks, and what the extension adds to its cost."""
    verifier = ExtendedVerifier(make_task(case, Options(objectives=("cost",)), None, extend))
    extension = verifier.extension
    if not case.is_two_stage:
        values = Verifier(case).check(schedule).values
    elif extension.is_of_first_stage:
        values = dict.fromkeys(extension.totals, 0.0)
    else:
        problem = "rests on the dispatch in the case's own scenarios, which says nothing of fresh outcomes"
        raise bad_input("extend", extension.name, problem, "Give one that names only the statuses")
    report = verifier.check_extension(schedule, values, usual_tolerance(case))
    return report.violations, report.values["cost"] - values["cost"]


def _place(violation: Violation) -> _Place:
    return violation.constraint, violation.element, violation.period


def _breaches(
    violations: list[Violation], counts: Counter[_Place], always: list[Violation], samples: int
) -> tuple[Breach, ...]:
    counts = counts | Counter({_place(violation): samples for violation in always})
    worst = {_place(v): v for v in sorted(violations + always, key=lambda v: v.amount)}
    return tuple(
        Breach(*key, frequency(count, samples), min(worst[key].amount, LARGEST), worst[key].unit)
        for key, count in counts.most_common()
    )
