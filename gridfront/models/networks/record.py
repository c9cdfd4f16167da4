"""What a model of a network says of itself, beside its formulation, its kernel and its check."""

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.parts.lookup import network_part


class NetworkRecord:
    def __init__(self, case: Case) -> None:
        self.case = case

    def require_fit(self) -> None:
        """Raises a `Conflict` if it cannot take the rest of the case."""

    @property
    def state_headings(self) -> dict[str, list[str]]:
        """The columns that it adds to a schedule's table, by quantity."""
        return {}

    def read_state(self, reader: ColumnReader) -> dict[str, Floats]:
        return {}


def network_of(case: Case) -> NetworkRecord:
    record: NetworkRecord = network_part(case, "record", NetworkRecord)(case)
    return record
