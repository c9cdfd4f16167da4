"""Faults planted in the bounding methods, one at a time. A sweep that misses them proves nothing."""

from dataclasses import replace
from itertools import islice
from unittest.mock import patch

import numpy as np

from benchmarks.sweep.trial import draw, run_trial
from gridfront.hybrid.methods.cone_choices.projection import Projection
from gridfront.models.devices.thermal.formulation import committed_output
from gridfront.solvers.bounds import duality
from gridfront.solvers.conic.semidefinite import CliqueCones
from gridfront.solvers.methods import dives as diving
from gridfront.solvers.methods.blocks import solver as block_solver
from gridfront.solvers.one_period.tables import Knots
from gridfront.solvers.program import lifting, valve_terms


def _wrapped(owner, name, change):
    """`change` is given the true function, and then its arguments."""
    true = getattr(owner, name)
    return patch.object(owner, name, lambda *arguments: change(true, *arguments))


def _lagrangian_too_high(true, *arguments):
    cut = true(*arguments)
    return cut and replace(cut, value=cut.value + 0.01 * abs(cut.value))


def _kinks_forgotten(true, terms, k, low, high):
    """One chord from end to end passes above the valve points."""
    return [low, high]


def _table_too_high(true, knots, weights):
    tables = true(knots, weights)
    return tables._replace(value=tables.value + 0.01 * np.abs(tables.value))


def _cone_too_narrow(true, cliques, blocks):
    cones = true(cliques, blocks)
    return replace(cones, constant=np.resize([-5e-4, 0, 0, 0], len(cones.constant)))


def _cuts_too_high(true, *arguments):
    cuts = true(*arguments)
    return replace(cuts, floors=cuts.floors + 1)


def _block_curve_too_high(true, branches):
    knots, values, holes = true(branches)
    return knots, values + 0.01 * np.abs(values), holes


def _pooled_kinks_moved(true, program):
    """By half an arc."""
    terms = program.valve_terms
    moved = replace(program)
    vars(moved)["valve_terms"] = replace(
        terms, origin=terms.origin + terms.period * (terms.terms == terms.terms[0]) / 2
    )
    return true(moved)


def _switched_off_by_another(true, program):
    """Each variable is given the binary of the one before it."""
    found = true(program)
    found[found >= 0] = np.roll(found[found >= 0], 1)
    return found


def _trajectory_a_period_late(true, first_mw, step_mw, *others):
    return true(max(first_mw - min(step_mw, 10), 0), step_mw, *others)


# Each with the features of the cases in which the method runs.
FAULTS = {
    "weak duality": (
        lambda: _wrapped(duality, "_least_of_tangent", _lagrangian_too_high),
        lambda f: not f.commitment,
    ),
    "outer approximation": (
        lambda: _wrapped(valve_terms.ValveTerms, "knots", _kinks_forgotten),
        lambda f: f.has_valve_points,
    ),
    "decomposition": (
        lambda: _wrapped(Knots, "tables", _table_too_high),
        lambda f: (
            f.has_valve_points and f.network in ("none", "losses") and not (f.commitment or f.uncertainty)
        ),
    ),
    "SOC relaxation": (
        lambda: _wrapped(CliqueCones, "_of_pairs", _cone_too_narrow),
        lambda f: f.network == "ac",
    ),
    "Benders cuts": (
        lambda: _wrapped(Projection, "cuts", _cuts_too_high),
        lambda f: f.network == "ac" and (f.has_valve_points or f.commitment),
    ),
    "blocks": (
        lambda: _wrapped(block_solver, "_lowest", _block_curve_too_high),
        lambda f: (
            f.has_valve_points and f.equipment and (f.network, f.periods) == ("none", 1) and not f.commitment
        ),
    ),
    "pooled valve points": (
        lambda: _wrapped(diving, "pooled", _pooled_kinks_moved),
        lambda f: f.has_valve_points and "water" in f.equipment and f.network == "none" and not f.commitment,
    ),
    "perspective cuts": (
        lambda: _wrapped(lifting, "switches", _switched_off_by_another),
        lambda f: "fuels" in f.equipment and f.network == "none",
    ),
    "commitment MILP": (
        lambda: _wrapped(committed_output, "_cuts", _trajectory_a_period_late),
        lambda f: f.commitment,
    ),
}


def first_catch(name, count=120):
    """Of so many cases in which the method runs, the first in which the sweep reports a fault.

    SCIP shows a claim to be false, or gridfront discards a bound that one of its own schedules beats.
    """
    plant, applies = FAULTS[name]
    seeds = islice((seed for seed in range(10**6) if applies(draw(seed)[0].features)), count)
    with plant():
        return next((trial for trial in map(run_trial, seeds) if trial.faults), None)
