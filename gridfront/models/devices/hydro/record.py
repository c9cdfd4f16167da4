"""The hydro plants of a case."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Changes, KeyPath
from gridfront.data.records.device import Device, Key, Quantity
from gridfront.data.records.member import ELECTRICITY
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.devices.hydro.reach import arrived, release_range
from gridfront.models.devices.hydro.reservoir import Cascade, Reservoir

_HYDRO = Key(("hydro",), Cascade, Cascade(), "hydro plants with reservoirs")


class HydroPlants(Device[Reservoir]):
    """The discharges and the spills are the decisions. The volumes and the outputs follow from them."""

    keys = (_HYDRO,)
    path = "hydro", "reservoirs"
    generates = True
    charts = "volume", "discharge"

    @property
    def cascade(self) -> Cascade:
        return _HYDRO.of(self.case)

    @cached_property
    def order(self) -> list[int]:
        """Each reservoir comes after all that lie upstream of it."""
        return sorted(range(len(self.members)), key=lambda k: -len(self.cascade.course(k)))

    def upstream(self, k: int) -> list[int]:
        """Those that release directly into this one."""
        return [j for j, other in enumerate(self.members) if other.downstream == self.names[k]]

    def lags(self, k: int) -> list[tuple[int, float]]:
        """After how many periods which share of a period's release arrives."""
        whole, part = divmod(round(self.members[k].delay_h / self.period_h, 9), 1)
        return [(int(whole) + later, share) for later, share in enumerate((1 - part, part)) if share]

    @cached_property
    def inflow_per_h(self) -> Floats:
        return self.by_period(reservoir.inflow_per_h for reservoir in self.members)

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        of = self.series
        unit, lowest, highest = self.cascade.volume_unit, of("volume_min").copy(), of("volume_max").copy()
        for k, reservoir in enumerate(self.members):
            if reservoir.volume_final is not None:
                lowest[-1, k] = highest[-1, k] = reservoir.volume_final
        discharges = of("discharge_min_per_h"), of("discharge_max_per_h")
        return (
            Quantity("hydro_mw", "MW", of("pmin_mw"), of("pmax_mw"), ELECTRICITY),
            Quantity("discharge", f"{unit}/h", *discharges, heading="{}.discharge"),
            Quantity("spill", f"{unit}/h", np.zeros(lowest.shape), self._most_spill(), heading="{}.spill"),
            Quantity("volume", unit, lowest, highest, heading="{}.volume"),
        )

    def _most_spill(self) -> Floats:
        """No more can spill than a reservoir holds and receives, so even an open limit has an end."""
        most = np.zeros((self.periods, len(self.members)))
        for k in self.order:
            own, above = self.members[k], [(j, self.members[j]) for j in self.upstream(k)]
            received = self.inflow_per_h[:, k] + sum(
                max(most[:, j].max() + other.discharges_per_h[1], *other.earlier_release_per_h)
                for j, other in above
            )
            held = np.ptp(own.volumes) / self.period_h
            most[:, k] = np.clip(held + received, 0, own.spill_max_per_h)
        return most

    @property
    def final_condition(self) -> str:
        is_set = any(reservoir.volume_final is not None for reservoir in self.members)
        return "the reservoirs are to end at their final volumes" * is_set

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        released: dict[int, Floats] = {}
        for k in self.order:
            received = np.tile(self.period_h * self.inflow_per_h[:, k].cumsum(), (2, 1))
            for j in self.upstream(k):
                received += [arrived(self.members[j], side, self.period_h) for side in released[j]]
            released[k] = release_range(self.members[k], received, self.case, (*self.path, k))

    def warnings(self) -> list[str]:
        return self.unoffered_reserve()

    def cut_short(self, periods: int, *, is_paced: bool) -> Changes:
        """A paced reservoir ends no lower than the straight line to its final volume."""
        changes: dict[KeyPath, object] = {}
        for k, reservoir in enumerate(self.members):
            if (final := reservoir.volume_final) is not None:
                changes[*self.path, k, "volume_final"] = None
                if is_paced:
                    on_the_way = np.interp(periods, [0, self.periods], [reservoir.volume_initial, final])
                    floor = self.series("volume_min")[:, k].copy()
                    floor[periods - 1] = np.clip(
                        on_the_way, floor[periods - 1], self.series("volume_max")[periods - 1, k]
                    )
                    changes[*self.path, k, "volume_min"] = floor.tolist()
        return changes

    def volumes(self, release_per_h: Floats) -> Floats:
        """At the end of each period."""
        released = self.period_h * release_per_h.cumsum(axis=0)
        volumes = self.period_h * self.inflow_per_h.cumsum(axis=0) - released
        for k, reservoir in enumerate(self.members):
            volumes[:, k] += reservoir.volume_initial
            if reservoir.downstream is not None:
                below = self.names.index(reservoir.downstream)
                volumes[:, below] += arrived(reservoir, released[:, k], self.period_h)
        return volumes

    def output_mw(self, volumes: Floats, discharge: Floats) -> Floats:
        """The last two axes of these arrays are periods and reservoirs."""
        v, q = self._working(volumes), discharge
        terms = np.stack([np.ones(v.shape), v, q, v**2, q**2, v * q], axis=-1)
        mw: Floats = np.sum(terms * [reservoir.output_terms_mw for reservoir in self.members], axis=-1)
        return np.maximum(mw, 0) if self.cascade.clips_output else mw

    def _working(self, volumes: Floats) -> Floats:
        """The volumes that set the outputs."""
        before = np.roll(volumes, 1, axis=-2)
        before[..., 0, :] = [reservoir.volume_initial for reservoir in self.members]
        return before + self.cascade.end_share * (volumes - before)

    def bar_to_offers(self, k: int) -> str | None:
        if self.cascade.clips_output or self.members[k].discharge_zones_per_h:
            return "with a clipped output or prohibited discharges, it may not reach every output in between"
        return super().bar_to_offers(k)

    def called_discharge(self, volumes: Floats, discharge: Floats, way: int, sustain_h: Floats) -> Floats:
        """That which moves the output furthest in this way, and which the water allows for so long."""
        of, lasts = self.series, sustain_h > 0
        spare, free = (
            (of(key) - volumes) / np.where(lasts, sustain_h, 1.0) for key in ("volume_min", "volume_max")
        )
        low = np.maximum(of("discharge_min_per_h"), np.where(lasts, discharge - free, -np.inf))
        high = np.minimum(of("discharge_max_per_h"), np.where(lasts, discharge - spare, np.inf))
        slope = of("output_q_mw") + of("output_vq_mw") * self._working(volumes)
        vertex = -slope / np.where(of("output_qq_mw") == 0, np.inf, 2 * of("output_qq_mw"))
        trials = np.array([low, high, np.clip(vertex, low, high)])
        best = np.argmax([way * self.output_mw(volumes, own) for own in trials], axis=0)
        return np.take_along_axis(trials, best[None], axis=0)[0]

    def called_mw(self, volumes: Floats, discharge: Floats, way: int, sustain_h: Floats) -> Floats:
        """How far that moves the output."""
        called = self.called_discharge(volumes, discharge, way, sustain_h)
        return way * (self.output_mw(volumes, called) - self.output_mw(volumes, discharge))

    def read(self, table: ColumnReader) -> Quantities:
        """Only the discharges must be given. Nothing spills unless the table says so."""

        def given(suffix: str, defaults: Floats) -> Floats:
            pairs = zip(self.names, defaults.T, strict=True)
            return table.side_by_side([table.take(name + suffix, default) for name, default in pairs])

        discharge = table.take_all([f"{name}.discharge" for name in self.names])
        spill = given(".spill", np.zeros(discharge.shape))
        volumes = self.volumes(discharge + spill)
        hydro_mw = given("", self.output_mw(volumes, discharge))
        return {
            "hydro_mw": hydro_mw,
            "discharge": discharge,
            "spill": spill,
            "volume": given(".volume", volumes),
        }
