"""One period of a lifted model that has one grid: its ranges, and its cuts in the model's own variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import identify_variables
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.slack_response.cuts import RiseCut, RiseCuts
from gridfront.hybrid.methods.slack_response.enclosures.equations import Expansion
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals, image
from gridfront.hybrid.methods.slack_response.grid_state import GridState, StateRanges
from gridfront.hybrid.methods.slack_response.ratio_equations import RatioEquations
from gridfront.hybrid.methods.slack_response.settings import SETTINGS
from gridfront.hybrid.statements.lifted import LiftedStatement
from gridfront.models.networks.ac.formulation.lifted import LiftedAc
from gridfront.models.networks.ac.reactive_limits import reactive_limits_mvar
from gridfront.models.networks.ac.two_port import widest_rating_pu
from gridfront.models.networks.formulation import NetworkBlock
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import Floored

_ROOM_PU = 1e-7


@dataclass(frozen=True, eq=False)
class PeriodRanges:
    """Of the forecast's state, of that of any scenario, and of the factors in each scenario's equations."""

    forecast: StateRanges
    scenarios: StateRanges
    factors: list[Intervals] | None = None


class Period:
    """`t` counts from 0."""

    def __init__(self, lifted: LiftedStatement, grid: GridState, t: int) -> None:
        self._lifted, self._grid, self._t = lifted, grid, t
        topology = grid.topology
        self._equations = RatioEquations(grid, topology.holds_voltage(topology.var_sources.available)[t])
        forecast, *self._scenarios = lifted.networks
        assert isinstance(forecast, LiftedAc)
        self._forecast, self._case = forecast, forecast.case
        self._rises = lifted.columns(own.model.slack_rise_mw[t + 1] for own in self._scenarios)
        slack_mw = forecast.supplies_mw[self._case.topology.slack_units[0]][t]
        # Those whose ranges decide how well the scenarios' costs are tied to the forecast's.
        self.tied_columns: list[int] = [*self._rises, *lifted.columns(identify_variables(slack_mw))]
        self._changes_pu = [self._change_pu(s, own) for s, own in enumerate(self._scenarios, start=1)]
        self._columns, self._from_columns = self._state_from_columns()

    def state(self, schedule: Schedule) -> Floats:
        own, t = schedule.quantities, self._t
        voltages = own["vm_pu"][t] * np.exp(1j * np.radians(own["va_deg"][t]))
        return self._grid.of_voltages(voltages, own["tap"][t])

    def widest_ranges(self, state: Floats, deadline: Deadline) -> PeriodRanges:
        """All outcomes get the same: those of a grid whose injections are as in any of them."""
        forecast, *scenarios = (self._injections_pu(own) for own in self._lifted.networks)
        hull = forecast
        for own in scenarios:
            hull |= own
        ranges = self._tightened(self._grid.ranges(self._stated_box(), hull), state, deadline)
        return PeriodRanges(replace(ranges, injections=ranges.injections & forecast), ranges)

    def narrowed(
        self, ranges: PeriodRanges, least: Callable[[Floats], float], state: Floats, deadline: Deadline
    ) -> PeriodRanges:
        """`least` bounds a linear form of the model's variables."""
        grid, forecast = self._grid, ranges.forecast

        def most(form: Floats) -> float:
            return _ROOM_PU - least(-self._on_columns(form[None]).toarray()[0])

        lower, upper = forecast.injections.lower.copy(), forecast.injections.upper.copy()
        for bus in np.flatnonzero(forecast.injections.radius[: len(grid.square)] > 0):
            lower[bus], upper[bus] = -most(-grid.injections[bus]), most(grid.injections[bus])
        forecast = StateRanges(
            forecast.box,
            forecast.injections & Intervals(lower, upper),
            min(forecast.most_loss_pu, most(grid.loss)),
        )
        if np.any(forecast.injections.radius < -_ROOM_PU):
            return ranges
        return self._enclosed(replace(ranges, forecast=self._tightened(forecast, state, deadline)), deadline)

    def cuts(self, ranges: PeriodRanges, state: Floats, deadline: Deadline) -> list[Floored]:
        """There are none where no rise can be enclosed."""
        if ranges.factors is None:
            return []
        cuts, found = RiseCuts(self._grid, self._equations, ranges.forecast, state), []
        for rise, change_pu, factors in zip(self._rises, self._changes_pu, ranges.factors, strict=True):
            for cut in () if deadline.passed else cuts.of_scenario(change_pu, factors):
                found.append(self._on_rise(cut, rise, change_pu))
        forms, limits = self._on_columns(cuts.limits.forms), cuts.limits.ranges
        return [*found, Floored(forms, limits.lower), Floored(-forms, -limits.upper)] if found else []

    def _on_rise(self, cut: RiseCut, column: int, change_pu: Floats) -> Floored:
        """The reference's injection changes by the slack's rise, and by what changes there anyway."""
        middle = cut.middle - change_pu[self._grid.topology.reference_buses[0]] * self._grid.one
        matrix = self._on_columns(forms := np.array([cut.error + middle, cut.error - middle]))
        per_mw = np.array([-1, 1]) / self._case.network.base_mva
        return Floored(
            matrix + sparse.csr_array((per_mw, ([0, 1], [column] * 2)), matrix.shape), -forms[:, -1]
        )

    def _tightened(self, ranges: StateRanges, state: Floats, deadline: Deadline) -> StateRanges:
        count = self._grid.count
        for _ in range(SETTINGS.most_tightenings):
            before, ranges = ranges, self._grid.tightened(ranges, state, deadline)
            if ranges.box.radius[:count].sum() > SETTINGS.settled_ranges * before.box.radius[:count].sum():
                break
        return ranges

    def _enclosed(self, ranges: PeriodRanges, deadline: Deadline) -> PeriodRanges:
        equations, forecast = self._equations, ranges.forecast
        if not self._grid.have_angles(forecast.box).all():
            return ranges
        coefficients = equations.coefficient_ranges(forecast)
        factors = [equations.factor_ranges(forecast, ranges.scenarios, own) for own in self._changes_pu]
        for s, change_pu in enumerate(self._changes_pu):
            if not deadline.passed:
                expansion = Expansion(equations.for_change(change_pu), coefficients.middle)
                factors[s] = expansion.enclosed(coefficients, factors[s] & (ranges.factors or factors)[s])
        return replace(ranges, factors=factors)

    def _state_from_columns(self) -> tuple[Ints, Floats]:
        """Some of the model's columns, and the matrix that makes the state of them."""
        model, t = self._forecast.model, self._t + 1
        products = [self._forecast.across[branch.name, t] for branch in self._grid.branches]
        squares = [model.square_pu[bus, t] for bus in model.buses]
        squares += [products[k].near.square for k in self._grid.topology.tap_branches]
        # A branch that runs against a parallel one has the negative of that one's variable.
        signs = np.array([[1 if own.imaginary.is_variable_type() else -1] for own in products])
        parts = (x for own in products for x in identify_variables(own.imaginary))
        columns = self._lifted.columns([*squares, *(own.real for own in products), *parts])
        of_squares, real, imaginary = np.split(np.eye(len(columns)), [len(squares), -len(products)])
        return columns, self._grid.of_products(of_squares, real + 1j * signs * imaginary)

    def _on_columns(self, forms: Floats) -> sparse.csr_array:
        """Without their constants. None of these forms has an angle."""
        entries = sparse.coo_array(forms[:, : self._grid.count] @ self._from_columns)
        shape = len(forms), len(self._lifted.program.lower)
        return sparse.csr_array((entries.data, (entries.row, self._columns[entries.col])), shape)

    def _stated_box(self) -> Intervals:
        program, network = self._lifted.program, self._case.network
        box = image(self._from_columns, Intervals(program.lower, program.upper)[self._columns])
        buses = {bus.id: bus for bus in network.buses}
        ratings_pu = [widest_rating_pu(branch, buses, network) for branch in network.branches]
        most = np.full(self._grid.count, np.inf)
        most[-3 * len(ratings_pu) : -len(ratings_pu)] = ratings_pu * 2
        return box & Intervals(-most, most)

    def _injections_pu(self, network: NetworkBlock) -> Intervals:
        case, t = network.case, self._t
        topology, loads_mva = case.topology, case.bus_load_mva[t]
        supplies_mw = np.array([compute_bounds_on_expr(own[t]) for own in network.supplies_mw], dtype=float).T
        supplies_mw = np.where(np.isnan(supplies_mw), [[-np.inf], [np.inf]], supplies_mw)
        limits_mvar = np.where(topology.var_sources.available[t], reactive_limits_mvar(case), 0.0)
        ends = [
            np.append(
                np.bincount(topology.supply_bus, mw, len(loads_mva)) - loads_mva.real,
                np.bincount(topology.var_sources.bus, mvar, len(loads_mva)) - loads_mva.imag,
            )
            for mw, mvar in zip(supplies_mw, limits_mvar, strict=True)
        ]
        return Intervals(*np.array(ends) / case.network.base_mva)

    def _change_pu(self, s: int, network: NetworkBlock) -> Floats:
        """Of the injections, without what the slack unit and the machines that hold a voltage add."""
        case, t = self._case, self._t
        forecasts, outcomes_mw = case.forecasts, case_scenarios(case).forecast_mw[:, t]
        change_mva = case.bus_load_mva[t] - network.case.bus_load_mva[t]
        buses = case.topology.supply_bus[forecasts.places[forecasts.varying]]
        np.add.at(change_mva, buses, (outcomes_mw[s] - outcomes_mw[0])[forecasts.varying])
        return np.append(change_mva.real, change_mva.imag) / case.network.base_mva
