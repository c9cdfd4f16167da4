"""Choosing points that lie evenly along a front."""

import numpy as np

from gridfront._arrays import Floats, Ints


def normalised(values: Floats, reference: Floats | None = None) -> Floats:
    """Scaled so that the reference front (by default the values themselves) spans 0 to 1."""
    reference = values if reference is None else reference
    span = np.ptp(reference, axis=0)
    scaled: Floats = (values - reference.min(axis=0)) / np.where(span > 0, span, 1.0)
    return scaled


def even_places(values: Floats, count: int) -> Floats:
    """At equal steps along the line that joins the points of a front of two objectives."""
    values = values[np.argsort(values[:, 0])]
    along = np.append(0.0, np.linalg.norm(np.diff(normalised(values), axis=0), axis=1).cumsum())
    return np.column_stack(
        [np.interp(np.linspace(0, along[-1], count), along, column) for column in values.T]
    )


def even_subset(values: Floats, count: int) -> Ints:
    """Indices of at most `count` points of a non-dominated set, extremes included, by the first objective."""
    order = np.lexsort(values.T[::-1])
    if len(order) <= count or count == 1:
        return order[:count]
    scaled = normalised(values[order])
    chosen = _even_chain(scaled, count) if values.shape[1] == 2 else _farthest_first(scaled, count)
    return order[np.sort(chosen)]


def _even_chain(scaled: Floats, count: int) -> Ints:
    """The chain from end to end with the least sum of squared steps, by dynamic programming.

    The k-th link of the chain is point k + offset, and offsets never decrease.
    """
    offsets = np.arange(len(scaled) - count + 1)
    backwards = offsets[:, None] > offsets[None, :]
    total = np.where(offsets == 0, 0.0, np.inf)
    choices = []
    for link in range(1, count):
        steps = np.square(scaled[link - 1 + offsets, None] - scaled[None, link + offsets]).sum(axis=2)
        totals = np.where(backwards, np.inf, total[:, None] + steps)
        choices.append(totals.argmin(axis=0))
        total = totals.min(axis=0)
    chain = [offsets[-1]]
    for choice in reversed(choices):
        chain.append(choice[chain[-1]])
    return np.array(chain[::-1]) + np.arange(count)


def _farthest_first(scaled: Floats, count: int) -> Ints:
    chosen = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))[:count]
    distance = np.linalg.norm(scaled[:, None] - scaled[chosen], axis=2).min(axis=1)
    while len(chosen) < count:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
    return np.array(chosen)


def golden_share(turn: int) -> float:
    """From 0 to 1. However many turns there are, their shares are evenly spread."""
    return float(turn * (5**0.5 - 1) / 2 % 1)
