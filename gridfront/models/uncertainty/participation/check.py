"""That the units share each error by their factors, and keep all their limits as they do."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import FACTORS
from gridfront.models.networks.dc.check import dc_flow_pu, dc_susceptances_pu, detours
from gridfront.models.networks.grid_check import across_deg
from gridfront.models.parts.check import device_check
from gridfront.models.parts.findings import Excess
from gridfront.models.uncertainty.participation import inputs
from gridfront.models.uncertainty.scenarios.check import ScenarioCheck


class ParticipationCheck(ScenarioCheck):
    def _follower_excesses(self) -> Iterator[tuple[int, Excess]]:
        case, factors, islands = (
            self._case,
            self._schedule.quantities[FACTORS],
            inputs.unit_islands(self._case),
        )
        yield from ((0, excess) for excess in self._factor_excesses(factors))
        if self.scenarios.total == "worst by period" and case.network.uses_grid:
            yield from ((0, excess) for excess in self._box_excesses(factors))
        wanted_mw = (
            self._member_mw[:, self._slack]
            + factors * inputs.island_rises_mw(case, self.scenarios)[..., islands]
        )
        # The balance says what the slack units must do.
        missed_mw = np.abs(self._outcomes.slack_mw - wanted_mw) * ~np.isin(self._slack, case.slack_units)
        for s in range(1, len(self.scenarios)):
            yield s, Excess("participation", case.balancing.names, missed_mw[s])
            yield from (
                (s, excess) for excess in device_check(case, case.balancing, self.schedule(s)).excesses()
            )

    def _factor_excesses(self, factors: Floats) -> Iterator[Excess]:
        case, on = self._case, True if self._schedule.on is None else self._schedule.on
        most = 1.0 * (inputs.may_participate(case) & on)
        yield Excess("factor", case.balancing.names, np.maximum(-factors, factors - most), "share")
        for island in np.flatnonzero(inputs.has_errors(case)):
            sums = factors[:, inputs.unit_islands(case) == island].sum(axis=1, keepdims=True)
            yield Excess(
                "factor_sum", [f"island {island + 1}" if island else "system"], np.abs(sums - 1), "share"
            )

    def _box_excesses(self, factors: Floats) -> Iterator[Excess]:
        """Each plant's error moves a flow on its own, so the worst moves add up."""
        case, grid, va_deg = self._case, detours(self._case), self._schedule.va_deg
        assert va_deg is not None
        branches, base_mva, box_mw = case.network.branches, case.network.base_mva, inputs.box_mw(case)
        names, flow_mw = [branch.name for branch in branches], base_mva * dc_flow_pu(case, va_deg)
        to_bus = np.array([grid.flows_to(bus) for bus in case.topology.supply_bus.tolist()])
        # By plants, periods and branches: the flow of one more MW that the units then give up.
        per_mw = factors @ to_bus[self._slack] - to_bus[case.forecasts.places, None]

        def ends(values: Floats, slopes: Floats) -> Floats:
            moves = box_mw.transpose(0, 2, 1)[..., None] * slopes
            return values + np.array([moves.min(axis=0).sum(axis=0), moves.max(axis=0).sum(axis=0)])

        yield Excess("flow_limit", names, np.abs(ends(flow_mw, per_mw)).max(axis=0) - case.ratings_mva)
        mw_per_deg = np.radians(base_mva * dc_susceptances_pu(case))
        low_deg, high_deg = ends(across_deg(case, va_deg), per_mw / np.where(mw_per_deg, mw_per_deg, np.inf))
        least_deg, most_deg = np.reshape([(b.angle_min_deg, b.angle_max_deg) for b in branches], (-1, 2)).T
        yield Excess("angle_limit", names, np.maximum(least_deg - low_deg, high_deg - most_deg), "degrees")
        for lost in case.outages.branches.tolist():
            slopes = np.reshape([grid.flows_without(lost, own) for own in per_mw], per_mw.shape)
            worst_mw = np.abs(ends(grid.flows_without(lost, flow_mw), slopes)).max(axis=0)
            without = [f"{name} without {names[lost]}" for name in names]
            yield Excess("n-1", without, worst_mw - case.security.rating_factor * case.ratings_mva)
