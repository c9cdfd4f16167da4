"""A schedule that holds with given lower probabilities, for random, interval and fuzzy inputs."""

from collections.abc import Collection

from gridfront.models.system.record import Recourse
from gridfront.models.uncertainty.evidence.inputs import uncertain_inputs
from gridfront.models.uncertainty.evidence.rules import require_evidence_fits


class Evidence(Recourse):
    failure = "the units cannot cover the uncertain inputs with the probabilities asked for"

    def require_fit(self) -> None:
        require_evidence_fits(self.case)

    @property
    def rule_headings(self) -> dict[str, list[str]]:
        vertices = ("low", "high") if self.case.units_follow else ()
        units = self.case.balancing.names
        return {f"{vertex}_mw": [f"{name}.{vertex}" for name in units] for vertex in vertices}

    @property
    def reach_mw(self) -> float:
        return float(uncertain_inputs(self.case).total_reach_mw.max())

    @property
    def units_told_apart(self) -> Collection[int]:
        return range(len(self.case.balancing.members) * self.case.units_follow)
