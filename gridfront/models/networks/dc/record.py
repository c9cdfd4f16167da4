"""A grid whose state is its angles."""

from gridfront.models.networks.grid_record import GridRecord


class DcRecord(GridRecord):
    pass
