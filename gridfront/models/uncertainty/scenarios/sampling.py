"""Ways to stand for a joint distribution by a few points."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.forecast_errors import ForecastErrors


def lower_factor(correlation: Floats) -> Floats:
    """Cholesky's factor, with a zero column where the matrix is singular."""
    factor, rest = np.zeros_like(correlation), correlation.copy()
    for k in range(len(rest)):
        if rest[k, k] > 1e-12:
            factor[k:, k] = rest[k:, k] / np.sqrt(rest[k, k])
            rest -= np.outer(factor[:, k], factor[:, k])
    return factor


def sigma_points(correlation: Floats, centre_weight: float | None) -> tuple[Floats, Floats]:
    """The 2n outer points of the unscented transform in standard deviations, and their weights."""
    count = len(correlation)
    outer_weight = 1 - (1 / (2 * count + 1) if centre_weight is None else centre_weight)
    offsets = np.sqrt(count / (outer_weight or 1.0)) * lower_factor(correlation).T
    return np.vstack([offsets, -offsets]), np.full(2 * count, outer_weight / max(2 * count, 1))


def hypercube_scores(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Standard normal values, one in each stratum of each column."""
    from scipy import stats  # Slow to import.

    return stats.norm.ppf(stats.qmc.LatinHypercube(dimensions, seed=rng).random(count))


def correlated_hypercube(count: int, correlation: Floats, rng: np.random.Generator) -> Floats:
    """The strata are paired up in the order of a sample that has this correlation (Iman and Conover)."""
    scores = hypercube_scores(count, len(correlation), rng)
    whitened = (
        np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)[0]
        if count > len(correlation)
        else scores
    )
    ranks = (whitened @ lower_factor(correlation).T).argsort(axis=0).argsort(axis=0)
    return np.take_along_axis(np.sort(scores, axis=0), ranks, axis=0)


def outputs_mw(errors: ForecastErrors, scores: Floats) -> Floats:
    """Samples by periods by forecasts, from normal scores by forecasts: a Gaussian copula."""
    from scipy import special

    mw = np.clip(errors.mean_mw + errors.deviation_mw * scores[:, None], 0, errors.rated_mw)
    for t, w in np.argwhere(errors.is_beta & (errors.deviation_mw > 0)):
        mean, deviation = (
            errors.mean_mw[t, w] / errors.rated_mw[w],
            errors.deviation_mw[t, w] / errors.rated_mw[w],
        )
        size = mean * (1 - mean) / deviation**2 - 1
        mw[:, t, w] = errors.rated_mw[w] * special.betaincinv(
            mean * size, (1 - mean) * size, special.ndtr(scores[:, w])
        )
    return mw


def forward_selection(points: Floats, count: int, weights: Floats | None = None) -> tuple[Ints, Floats]:
    """Scenario reduction (Heitsch and Römisch 2003). Each point's weight goes to the nearest that is kept."""
    from scipy.spatial.distance import cdist

    distances, nearest, kept = cdist(points, points), np.full(len(points), np.inf), list[int]()
    shares = np.ones(len(points)) if weights is None else weights
    for _ in range(count):
        left = np.minimum(distances, nearest) @ shares
        left[kept] = np.inf
        kept.append(int(left.argmin()))
        nearest = np.minimum(nearest, distances[kept[-1]])
    return np.array(kept), np.bincount(distances[kept].argmin(axis=0), shares, count) / shares.sum()
