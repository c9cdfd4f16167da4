"""A system taken as one bus, with or without loss coefficients."""

from gridfront.models.networks.record import NetworkRecord


class CopperPlateRecord(NetworkRecord):
    def require_fit(self) -> None:
        if self.case.losses:
            self.case.losses.require_plausible()
