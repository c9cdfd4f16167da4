"""The batched power flow, as the public API offers it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridfront._arrays import Floats, Ints
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.memo import once_for_each
from gridfront.models.case import Case
from gridfront.models.devices.converter.record import Converters
from gridfront.models.devices.dc_line.record import DcLines
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.networks.ac.kernel.power_flow import BatchPowerFlow, PowerFlows

_SOURCE = "power_flow"


class CaseFlow:
    """MATPOWER's reading of bus kinds: a bus holds its voltage only if it is so typed and has a unit."""

    def __init__(self, case: Case) -> None:
        if not case.network.buses:
            raise bad_input(case.name, "network", "a power flow needs a grid", "Load a network file")
        _require_set_points(case)
        topology, kinds = case.topology, np.array([bus.kind for bus in case.network.buses])
        # Where several units share a bus, the last one's set point counts.
        last_unit = {bus: g for g, bus in enumerate(topology.unit_bus.tolist())}
        unit_buses = np.array(sorted(last_unit))
        self._slack_buses = self._choose_slack_buses(case, unit_buses, kinds[unit_buses])
        self._held_buses = np.union1d(unit_buses[kinds[unit_buses] != "pq"], self._slack_buses)
        self._held_units = np.array([last_unit[bus] for bus in self._held_buses.tolist()])

        units, load_mva = case.device(ThermalUnits).members, case.bus_load_mva[0]
        self._defaults = {
            "unit_mw": np.array([unit.setpoint_mw for unit in units]),
            "unit_pu": np.array([unit.setpoint_pu for unit in units]),
            "load_mw": load_mva.real,
            "load_mvar": load_mva.imag,
        }
        self._plant_mw = 1.0 * np.bincount(
            topology.supply_bus[case.forecasts.places], case.forecast_mw[0], len(kinds)
        )
        for supply, bus in zip(case.suppliers, topology.supply_bus, strict=True):
            if isinstance(supply.device, DcLines | Converters):
                self._plant_mw[bus] += supply.quantity.most[0, supply.k]
        unit_mvar = np.bincount(topology.unit_bus, [unit.setpoint_mvar for unit in units], len(kinds))
        fixed_mvar = unit_mvar + _least_other_mvar(case)
        self._fixed_mvar = np.where(np.isin(np.arange(len(kinds)), self._held_buses), 0.0, fixed_mvar)
        self._branches = {branch.name: index for index, branch in enumerate(case.network.branches)}
        self._solvers: dict[tuple[int, ...], BatchPowerFlow] = {}

    def solve(
        self,
        case: Case,
        given: Mapping[str, ArrayLike | None],
        taps: Mapping[str, ArrayLike],
        tolerance: float,
        threads: int | None,
    ) -> PowerFlows:
        arrays = {name: _table(name, given[name], default) for name, default in self._defaults.items()}
        tap_columns = {
            f"taps[{name!r}]": _table(name, np.reshape(tap, (-1, 1)), np.ones(1))
            for name, tap in taps.items()
        }
        counts = {name: len(array) for name, array in (arrays | tap_columns).items() if len(array) != 1}
        if len(set(counts.values())) > 1:
            raise bad_input(
                _SOURCE, "", f"the numbers of rows differ: {counts}", "Give each as many rows, or one"
            )
        tap = np.hstack(np.broadcast_arrays(*tap_columns.values())) if taps else np.zeros((1, 0))
        load_mw = arrays["load_mw"] - self._plant_mw if self._plant_mw.any() else arrays["load_mw"]
        load_mvar = arrays["load_mvar"] - self._fixed_mvar if self._fixed_mvar.any() else arrays["load_mvar"]
        held_pu = arrays["unit_pu"][:, self._held_units]
        return self._solver(case, taps).solve(
            load_mw, load_mvar, arrays["unit_mw"], held_pu, tap, tolerance, threads
        )

    def _solver(self, case: Case, taps: Mapping[str, ArrayLike]) -> BatchPowerFlow:
        for name in taps:
            if name not in self._branches:
                raise bad_input(
                    _SOURCE, "taps", f"there is no branch {name!r}", choose_from(str(name), self._branches)
                )
        tapped = tuple(self._branches[name] for name in taps)
        if tapped not in self._solvers:
            places = (
                self._slack_buses,
                self._held_buses,
                case.topology.unit_bus,
                np.array(tapped, dtype=np.int64),
            )
            self._solvers[tapped] = BatchPowerFlow(case, *places)
        return self._solvers[tapped]

    @staticmethod
    def _choose_slack_buses(case: Case, unit_buses: Ints, kinds: NDArray[np.str_]) -> Ints:
        """All reference buses that have a unit. An island without one takes its first PV bus."""
        slack_buses: list[int] = []
        for island, fallback in enumerate(case.topology.reference_buses):
            inside = case.topology.island[unit_buses] == island
            references, regulated = (
                unit_buses[inside & (kinds == "reference")],
                unit_buses[inside & (kinds == "pv")],
            )
            slack_buses += references.tolist() or regulated[:1].tolist() or [fallback]
        return np.array(slack_buses)


def _least_other_mvar(case: Case) -> Floats:
    """By bus. Plants and the ends of DC lines have no set point, and give what is nearest to zero."""
    sources = case.topology.var_sources
    others = slice(len(case.topology.unit_bus), len(sources.machines))
    least_mvar = np.clip(0.0, sources.min_mvar[others], sources.max_mvar[others])
    return np.bincount(sources.bus[others], least_mvar, len(case.network.buses)).astype(float)


def _require_set_points(case: Case) -> None:
    if case.balancing.has_own_buses or not case.balancing.members:
        raise bad_input(
            case.name, "units", "a power flow needs units, all on the grid", "Give each a bus of it"
        )
    for device, quantity, k, port in case.suppliers:
        if isinstance(device, DcLines | Converters) and quantity.least[0, k] < quantity.most[0, k]:
            remedy = "Set its min_mw and max_mw to that, or set network.open_dc_lines = true"
            raise bad_input(case.name, device.names[port.member], "a power flow needs its flow", remedy)


case_flow = once_for_each(CaseFlow)


def _table(name: str, given: ArrayLike | None, default: Floats) -> Floats:
    try:
        table = np.atleast_2d(np.asarray(default if given is None else given, dtype=float))
    except (TypeError, ValueError):
        raise bad_input(
            _SOURCE, name, "is not an array of numbers", "Give a row for each individual"
        ) from None
    if table.ndim != 2 or table.shape[1] != len(default):
        raise bad_input(_SOURCE, name, f"has the shape {table.shape}", f"Give rows of {len(default)} values")
    return table
