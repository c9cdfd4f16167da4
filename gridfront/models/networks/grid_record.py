"""What the records of the grids share."""

from gridfront._arrays import Floats
from gridfront.data.record import Conflict
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.networks.record import NetworkRecord


class GridRecord(NetworkRecord):
    def require_fit(self) -> None:
        case = self.case
        _ = case.topology
        if case.demand.load_mw is not None and case.network.load_mw <= 0:
            problem = "cannot be shared out, as the buses have no load"
            raise Conflict(("demand", "load_mw"), problem, "Give the buses their loads")

    @property
    def state_headings(self) -> dict[str, list[str]]:
        return {"va_deg": [f"{bus.name}.va_deg" for bus in self.case.network.buses]}

    def read_state(self, reader: ColumnReader) -> dict[str, Floats]:
        """A table has either the whole state, or no angle at all and only the controls."""
        headings = self.state_headings["va_deg"]
        is_whole = any(reader.table.find(heading) is not None for heading in headings)
        return {"va_deg": reader.take_all(headings)} if is_whole else {}
