"""Unit commitment by trying every commitment, each dispatched by an LP written from the rules alone."""

import math
from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog

TANGENTS = 60


def enumerated_optimum(case, emission_cap=math.inf):
    """The least cost or None, for a case with one plant and no store. Quadratics are cut 60 times."""
    options = [list(_histories(unit, case)) for unit in case.units]
    best, floor_mw = None, case.load_mw + case.reserve_mw - case.forecast_mw[:, 0]
    for chosen in sorted(product(*options), key=lambda chosen: sum(cost for _, cost in chosen)):
        on = np.array([history for history, _ in chosen])
        if np.all([u.pmax_mw for u in case.units] @ on[:, 1:] >= floor_mw - 1e-9):
            running = _dispatch_cost(case, on, emission_cap)
            best = min(best or math.inf, running + sum(cost for _, cost in chosen))
    return None if best in (None, math.inf) else best


def _histories(unit, case):
    """Each allowed row of statuses, led by the one before the horizon, and its start and stop costs."""
    for statuses in product((0, 1), repeat=case.periods):
        status_h = unit.initial_status_h or (math.inf if statuses[0] else -math.inf)
        history, lasted_h, cost = (int(status_h > 0), *statuses), abs(status_h), 0.0
        for before, now in pairwise(history):
            if before != now:
                if lasted_h < (unit.min_up_h if before else unit.min_down_h):
                    break
                colder = [price for hours, price in unit.cold_start_costs if lasted_h >= hours]
                cost, lasted_h = cost + (unit.stop_cost if before else [unit.start_cost, *colder][-1]), 0.0
            lasted_h += case.horizon.period_h
        else:
            if all(statuses) or not unit.must_run:
                yield history, cost


def _dispatch_cost(case, on, emission_cap):
    """Columns: for each unit and period, the output above its minimum, its reserve and its cost."""
    hours, periods = case.horizon.period_h, case.periods
    eye = np.eye(3 * len(case.units) * periods)
    above, reserve, cost = eye.reshape(3, len(case.units), periods, -1)
    rows, emission, fixed_emission = [], 0 * eye[0], 0.0
    for (g, u), t in product(enumerate(case.units), range(periods)):
        was, now, will = on[g, t], on[g, t + 1], on[g, min(t + 2, periods)]
        limits = [u.pmax_mw, u.start_limit_mw if not was else None, u.stop_limit_mw if not will else None]
        room_mw = now * (min(mw for mw in limits if mw is not None) - u.pmin_mw)
        rows.append((above[g, t] + reserve[g, t], room_mw))
        if t or not was or u.initial_mw is not None:
            earlier, given_mw = (above[g, t - 1], 0) if t else (0, was and u.initial_mw - u.pmin_mw)
            if u.ramp_up_mw_per_h is not None:
                rows.append((above[g, t] + reserve[g, t] - earlier, hours * u.ramp_up_mw_per_h + given_mw))
                rows.append((earlier - above[g, t], hours * u.ramp_down_mw_per_h - given_mw))
            if t == 0 and was and not now and u.stop_limit_mw is not None and u.initial_mw > u.stop_limit_mw:
                return math.inf
        rows += [(slope * above[g, t] - cost[g, t], -at_minimum) for slope, at_minimum in _lines(u) if now]
        emission += hours * u.emission_lin_per_mwh * above[g, t]
        fixed_emission += hours * now * (u.emission_const_per_h + u.emission_lin_per_mwh * u.pmin_mw)
    left_mw = case.load_mw - [u.pmin_mw for u in case.units] @ on[:, 1:]
    for t in range(periods):
        rows.append((above[:, t].sum(axis=0), left_mw[t] - case.plants[0].must_take_mw))
        rows.append((-above[:, t].sum(axis=0), case.forecast_mw[t, 0] - left_mw[t]))
        rows.append((-reserve[:, t].sum(axis=0), -case.reserve_mw[t]))
    rows.append((emission, min(emission_cap - fixed_emission, 1e9)))
    answer = linprog(hours * cost.sum(axis=(0, 1)), *map(np.array, zip(*rows, strict=True)))
    return answer.fun if answer.status == 0 else math.inf


def _lines(u):
    """The slopes of lines under the cost, with their values at the minimum output."""
    straight = u.cost_const_per_h + u.cost_lin_per_mwh * u.pmin_mw
    for (a, low), (b, high) in pairwise(u.cost_points or ()):
        yield (
            u.cost_lin_per_mwh + (high - low) / (b - a),
            straight + low + (high - low) / (b - a) * (u.pmin_mw - a),
        )
    for mw in np.linspace(u.pmin_mw, u.pmax_mw, TANGENTS if u.cost_quad_per_mw2h else int(not u.cost_points)):
        bend = u.cost_quad_per_mw2h
        yield u.cost_lin_per_mwh + 2 * bend * mw, straight + bend * mw * (2 * u.pmin_mw - mw)
