"""The outcomes that a schedule must serve. They are input to the model, the evaluator and the checker.

A schedule is written for the forecast. In another outcome only the slack units change their output.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridfront._arrays import Floats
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
    """

    forecast_mw: Floats
    load_mw: Floats
    weights: Floats
    total: Literal["mean", "worst", "worst by period"]

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def net_rise_mw(self) -> Floats:
        """By how much the load less the forecast supplies exceeds that of the first scenario."""
        net_mw = self.load_mw - self.forecast_mw.sum(axis=2)
        return net_mw - net_mw[0]


@once_for_each
def case_scenarios(case: Case) -> Scenarios:
    model, rng = case.uncertainty_model, np.random.default_rng(case.uncertainty.seed)
    if model == "scenarios":
        return _given(case)
    if model == "worst-case":
        box = case.uncertainty_method == "box"
        outcomes = np.array(_box(case)) if box else _hypercube_days(case, rng)
        return _with_forecast(case, outcomes, total="worst by period" if box else "worst")
    if model == "budget":
        return _with_forecast(case, _budgeted(case, case.uncertainty.count or _BUDGET_SCENARIOS, rng))
    return _with_forecast(case, *_weighted_points(case, rng))


def fresh_scenarios(case: Case, count: int, rng: np.random.Generator) -> Scenarios:
    """Independent draws from the case's own law, after the forecast."""
    model, errors = case.uncertainty_model, case.forecast_errors
    if model == "scenarios":
        given = case_scenarios(case)
        drawn = rng.choice(len(given), count, p=given.weights)
        return _with_forecast(case, given.forecast_mw[drawn], load_mw=given.load_mw[drawn])
    if model == "worst-case":
        drawn_mw = errors.mean_mw + errors.deviation_mw * rng.standard_normal((count, *errors.mean_mw.shape))
        return _with_forecast(case, np.clip(drawn_mw, *_box(case)))
    if model == "budget":
        return _with_forecast(
            case, _within_range(case, case.budget_levels * nine_intervals(case, count, rng))
        )
    scores = rng.standard_normal((count, len(case.forecasts))) @ sampling.lower_factor(errors.correlation).T
    return _with_forecast(case, sampling.outputs_mw(errors, scores))


@once_for_each
def slack_case(case: Case) -> Case:
    """The slack units alone."""
    return case.of_units(case.slack_units.tolist())


def nine_intervals(case: Case, count: int, rng: np.random.Generator) -> Floats:
    """Eq. 2 of Zhang et al. for Gaussian errors: deviations from -1 to 1 of the range, in quarters."""
    from scipy.special import ndtr

    edges = (np.arange(-STEPS, STEPS + 2) - 0.5) * case.uncertainty.width / STEPS
    chances = np.diff(ndtr(edges))
    return rng.choice(
        np.linspace(-1, 1, 2 * STEPS + 1),
        (count, case.periods, len(case.forecasts)),
        p=chances / chances.sum(),
    )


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


def _given(case: Case) -> Scenarios:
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
    load_mw = np.array(
        [
            case.load_mw if s.load_mw is None else case.demand.scale * case.per_period(s.load_mw)
            for s in scenarios
        ]
    )
    return _with_forecast(case, forecast_mw, weights / weights.sum(), load_mw)


def _within_range(case: Case, shares: Floats | float) -> Floats:
    errors = case.forecast_errors
    return np.clip(errors.mean_mw + shares * case.uncertainty.width * errors.deviation_mw, 0, errors.rated_mw)


def _box(case: Case) -> tuple[Floats, Floats]:
    return _within_range(case, -1.0), _within_range(case, 1.0)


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
        return _within_range(case, case.budget_levels * nine_intervals(case, count, rng))
    return _within_range(case, case.budget_levels * (-1 if case.uncertainty_method == "adverse" else 1))[None]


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
