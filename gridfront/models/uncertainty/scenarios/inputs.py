"""The outcomes that a schedule must serve. They are input to the model, the evaluator and the checker.

A schedule is written for the forecast, unless the case has two stages.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.memo import once_for_each
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.models.uncertainty.scenarios import sampling

_SAMPLED_DAYS, _BUDGET_SCENARIOS, _HYPERCUBE = 10, 50, 300
_HYPERCUBE_PER_HOUR = 1000


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Scenarios by periods (by forecasts). The first scenario is the expected one, and may have no weight.

    `total` says what an objective is: the weighted mean, the worst scenario, or the sum of the worst of each
    period. In that last case any scenario may also follow any other from one period to the next.

    A user's own scenarios have `names`, which leave out the first.
    """

    forecast_mw: Floats
    load_mw: Floats
    weights: Floats
    total: Literal["mean", "worst", "worst by period"]
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.weights)

    def only(self, places: Ints | slice | list[int]) -> "Scenarios":
        return Scenarios(self.forecast_mw[places], self.load_mw[places], self.weights[places], self.total)

    @property
    def net_rise_mw(self) -> Floats:
        """By how much the load less the forecast supplies exceeds that of the first scenario."""
        net_mw = self.load_mw - self.forecast_mw.sum(axis=2)
        return net_mw - net_mw[0]


@once_for_each
def case_scenarios(case: Case) -> Scenarios:
    model, rng = case.uncertainty_model, np.random.default_rng(case.uncertainty.seed)
    if model == "scenarios":
        return _reduced(case)
    if model == "worst-case":
        box = case.uncertainty_method == "box"
        outcomes = _edge_days(case) if box else _hypercube_days(case, rng)
        return _with_forecast(case, outcomes, total="worst by period" if box else "worst")
    if model == "budget":
        return _with_forecast(case, _budgeted(case, case.uncertainty.count or _BUDGET_SCENARIOS, rng))
    return _with_forecast(case, *_weighted_points(case, rng))


def fresh_scenarios(case: Case, count: int, rng: np.random.Generator) -> Scenarios:
    """Independent draws from the case's own law, after the forecast."""
    model, errors = case.uncertainty_model, case.forecast_errors
    if model == "scenarios":
        given = given_scenarios(case)
        drawn = rng.choice(len(given), count, p=given.weights)
        return _with_forecast(case, given.forecast_mw[drawn], load_mw=given.load_mw[drawn])
    if model == "worst-case":
        drawn_mw = errors.mean_mw + errors.deviation_mw * rng.standard_normal((count, *errors.mean_mw.shape))
        return _with_forecast(case, np.clip(drawn_mw, *_box(case)))
    if model == "budget":
        return _with_forecast(case, _within_range(case, _levels(case) * nine_intervals(case, count, rng)))
    scores = rng.standard_normal((count, len(case.forecasts))) @ sampling.lower_factor(errors.correlation).T
    return _with_forecast(case, sampling.outputs_mw(errors, scores))


@once_for_each
def follower_case(case: Case) -> Case:
    """Of the units that follow the errors."""
    if case.has_factors:
        return case.certain()
    return case.of_units(case.slack_units.tolist()).model_copy(update={"reserve": case.reserve})


def scenario_reserve_mw(case: Case, scenarios: Scenarios) -> Floats:
    """What each scenario requires in each period.

    What a budget adds at the forecast is there to be used up by the scenarios, so they do not require it.
    """
    reserve = case.reserve
    return (
        reserve.share * scenarios.load_mw + case.per_period(reserve.requirement_mw)
    ) * reserve.in_scenarios


def nine_intervals(case: Case, count: int, rng: np.random.Generator) -> Floats:
    """Deviations from -1 to 1 of the range, in quarters, as samples by periods by forecasts."""
    below = interval_chances(case).cumsum(axis=-1)
    drawn = rng.random((count, *below.shape[:2]))
    passed = (drawn >= edge for edge in np.moveaxis(below / below[..., -1:], -1, 0))
    return sum(passed, np.full(drawn.shape, -1.0 * STEPS)) / STEPS


def interval_chances(case: Case) -> Floats:
    """Eq. 2 of Zhang et al., as periods by forecasts by intervals. It gives both sides the same chances."""
    from scipy.special import ndtr

    settings, errors = case.uncertainty, case.forecast_errors
    edges = (np.arange(-STEPS, STEPS + 2) - 0.5) * settings.width / STEPS
    chances = np.tile(np.diff(ndtr(edges)), (*errors.mean_mw.shape, 1))
    for k, entry in enumerate(case.forecasts.entries):
        if law := {"wind": settings.wind_law, "solar": settings.solar_law}.get(entry.kind or ""):
            edges_mw = errors.mean_mw[:, [k]] + errors.deviation_mw[:, [k]] * edges
            own = np.diff(law.chance_below(edges_mw / entry.rated_mw))
            # A range that the law never reaches has no error.
            chances[:, k] = np.where(
                own.any(axis=1, keepdims=True), own + own[:, ::-1], np.arange(len(own.T)) == STEPS
            )
    return chances / chances.sum(axis=-1, keepdims=True)


def _with_forecast(
    case: Case,
    forecast_mw: Floats,
    weights: Floats | None = None,
    load_mw: Floats | None = None,
    total: Literal["mean", "worst", "worst by period"] = "mean",
) -> Scenarios:
    load_mw = np.tile(case.load_mw, (len(forecast_mw), 1)) if load_mw is None else load_mw
    weights = np.full(len(forecast_mw), 1 / len(forecast_mw)) if weights is None else weights
    return Scenarios(
        np.concatenate([case.forecast_mw[None], forecast_mw]),
        np.vstack([case.load_mw, load_mw]),
        np.append(round(max(1 - float(weights.sum()), 0.0), 14), weights),
        total,
    )


@once_for_each
def given_scenarios(case: Case) -> Scenarios:
    """All of the user's own, however many are kept."""
    scenarios, column = (
        case.uncertainty.scenarios,
        {entry.name: k for k, entry in enumerate(case.forecasts.entries)},
    )
    forecast_mw, weights = (
        np.tile(case.forecast_mw, (len(scenarios), 1, 1)),
        np.array([s.weight for s in scenarios]),
    )
    for index, scenario in enumerate(scenarios):
        for outcome in scenario.plants:
            forecast_mw[index, :, column[outcome.name]] = outcome.output_mw
    load_mw = np.array([case.load_mw if s.load_mw is None else case.load_at_mw(s.load_mw) for s in scenarios])
    given = _with_forecast(case, forecast_mw, weights / weights.sum(), load_mw)
    return replace(given, names=tuple(scenario.name for scenario in scenarios))


@once_for_each
def kept_scenarios(case: Case) -> tuple[Ints, Floats]:
    """The places of those of the user's scenarios that stand for all, from 0, and their weights."""
    given, count = given_scenarios(case), case.uncertainty.reduce_to
    if count is None or count >= len(given.names):
        return np.arange(len(given.names)), given.weights[1:]
    # On one bus only the net load counts.
    apart_mw = np.dstack([given.forecast_mw, given.load_mw]) if case.network.uses_grid else given.net_rise_mw
    kept, weights = sampling.forward_selection(
        apart_mw[1:].reshape(len(given.names), -1), count, given.weights[1:]
    )
    return np.sort(kept), weights[np.argsort(kept)]


def _reduced(case: Case) -> Scenarios:
    given, (kept, weights) = given_scenarios(case), kept_scenarios(case)
    reduced = given.only(np.append(0, 1 + kept))
    return replace(reduced, weights=np.append(0.0, weights), names=tuple(given.names[k] for k in kept))


def _within_range(case: Case, shares: Floats | float) -> Floats:
    errors = case.forecast_errors
    return np.clip(errors.mean_mw + shares * case.uncertainty.width * errors.deviation_mw, 0, errors.rated_mw)


def _box(case: Case) -> tuple[Floats, Floats]:
    return _within_range(case, -1.0), _within_range(case, 1.0)


def _edge_days(case: Case) -> Floats:
    """The lowest and the highest. With factors also the two that alternate, which have the steepest ramps."""
    edges_mw, periods = np.array(_box(case)), np.arange(case.periods)
    alternating_mw = [edges_mw[(periods + first) % 2, periods] for first in range(2)]
    has_ramps = case.has_factors and case.periods > 1
    return np.array([*edges_mw, *(alternating_mw if has_ramps else ()), *_costly_corners(case, *edges_mw)])


def _costly_corners(case: Case, low_mw: Floats, high_mw: Floats) -> list[Floats]:
    """At the highest cost, just those plants are high whose price is above the units' marginal cost."""
    prices = case.forecasts.cost_per_mwh
    thresholds = np.unique(prices[(high_mw > low_mw).any(axis=0)])[:-1]
    return [np.where(prices > threshold, high_mw, low_mw) for threshold in thresholds]


def _levels(case: Case) -> Floats | float:
    """Where they are decided, the scenarios are those of whole ranges, which the levels then scale."""
    return 1.0 if case.decides_levels else case.budget_levels


def _hypercube_days(case: Case, rng: np.random.Generator) -> Floats:
    """Algorithm 1 of Cheng et al. (2018): the two extreme days, and days pieced together from the samples."""
    errors, count = case.forecast_errors, case.uncertainty.count or _SAMPLED_DAYS
    scores = sampling.hypercube_scores(max(count, _HYPERCUBE_PER_HOUR), errors.mean_mw.size, rng)
    samples_mw = np.clip(
        errors.mean_mw + errors.deviation_mw * scores.reshape(len(scores), *errors.mean_mw.shape), *_box(case)
    )
    return np.concatenate([[samples_mw.min(axis=0), samples_mw.max(axis=0)], samples_mw[: count - 2]])


def _budgeted(case: Case, count: int, rng: np.random.Generator) -> Floats:
    if case.uncertainty_method == "random":
        return _within_range(case, _levels(case) * nine_intervals(case, count, rng))
    return _within_range(case, _levels(case) * (-1 if case.uncertainty_method == "adverse" else 1))[None]


def _weighted_points(case: Case, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
    """Each forecast's error, in standard deviations, holds for the whole horizon."""
    errors, settings, method = case.forecast_errors, case.uncertainty, case.uncertainty_method
    varies = errors.deviation_mw.sum(axis=0) > 0
    if method == "unscented":
        offsets, weights = sampling.sigma_points(
            errors.correlation[varies][:, varies], settings.centre_weight
        )
        scores = np.zeros((len(offsets), len(varies)))
        scores[:, varies] = offsets
        return errors.mean_mw + errors.deviation_mw * scores[:, None], weights
    count = settings.count or (_HYPERCUBE if method == "latin-hypercube" else 2 * int(varies.sum()) + 1)
    drawn = count if method == "latin-hypercube" else max(_HYPERCUBE, count)
    forecast_mw = sampling.outputs_mw(errors, sampling.correlated_hypercube(drawn, errors.correlation, rng))
    if method == "latin-hypercube":
        return forecast_mw, None
    kept, weights = sampling.forward_selection(forecast_mw.reshape(drawn, -1), count)
    return forecast_mw[kept], weights
