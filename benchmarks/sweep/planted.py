"""Faults planted in the bounding methods, one at a time. A sweep that misses them proves nothing."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.sweep.trial import draw, run_trial
from gridfront.models.components import committed_output, soc
from gridfront.solvers.exact import benders, duality, ripples
from gridfront.solvers.staged import stage


def _wrapped(owner, name, change):
    """`change` is given the true function, and then its arguments."""
    true = getattr(owner, name)
    return patch.object(owner, name, lambda *arguments: change(true, *arguments))


def _all_taken_as_convex(true, hessian):
    return np.maximum(true(hessian), 0)


def _kinks_forgotten(true, terms, k, low, high):
    """One chord from end to end passes above the valve points."""
    return [low, high]


def _table_too_high(true, problem, weights, error):
    tables = true(problem, weights, error)
    return tables._replace(value=tables.value + 0.01 * np.abs(tables.value))


def _cone_too_narrow(true, model, a, b, *angles):
    return true(model, replace(a, square=0.999 * a.square), b, *angles)


def _cut_with_half_its_slopes(true, *arguments):
    cut = true(*arguments)
    return cut and replace(cut, slopes=cut.slopes / 2)


def _trajectory_a_period_late(true, first_mw, step_mw, *others):
    return true(max(first_mw - min(step_mw, 10), 0), step_mw, *others)


# Each with the features of the cases in which the method runs.
FAULTS = {
    "weak duality": (
        lambda: _wrapped(duality, "least_curvatures", _all_taken_as_convex),
        lambda f: not f.commitment,
    ),
    "outer approximation": (
        lambda: _wrapped(ripples.Ripples, "knots", _kinks_forgotten),
        lambda f: f.has_valve_points,
    ),
    "decomposition": (
        lambda: _wrapped(stage, "tabulate", _table_too_high),
        lambda f: (
            f.has_valve_points and f.network in ("none", "losses") and not (f.commitment or f.uncertainty)
        ),
    ),
    "SOC relaxation": (lambda: _wrapped(soc, "_add_product", _cone_too_narrow), lambda f: f.network == "ac"),
    "Benders cuts": (
        lambda: _wrapped(benders, "lagrangian_cut", _cut_with_half_its_slopes),
        lambda f: f.network == "ac" and f.has_valve_points,
    ),
    "commitment MILP": (
        lambda: _wrapped(committed_output, "_cuts", _trajectory_a_period_late),
        lambda f: f.commitment,
    ),
}


def first_catch(name, first=0, count=2000):
    """The first trial in which SCIP shows a claim to be false. gridfront's own alarm does not count."""
    plant, applies = FAULTS[name]
    with plant():
        trials = (run_trial(seed) for seed in range(first, first + count) if applies(draw(seed)[0].features))
        return next((t for t in trials if any(not fault.startswith("own") for fault in t.faults)), None)
