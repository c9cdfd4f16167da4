"""The network between generation and demand."""

from collections import Counter
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gridfront.data.memo import once_for_each
from gridfront.data.record import Conflict, Name, Number, Positive, Record
from gridfront.data.records.grid import Branch, Bus

ModelName = Literal["none", "losses", "dc", "dc-losses", "ac"]


class NetworkModel(NamedTuple):
    """`folder`, under models/networks, has its record, its formulation, its kernel and its check."""

    folder: str
    has_buses: bool = False
    has_losses: bool = False
    has_voltages: bool = False


_MODELS: dict[ModelName, NetworkModel] = {
    "none": NetworkModel("copper_plate"),
    "losses": NetworkModel("copper_plate", has_losses=True),
    "dc": NetworkModel("dc", has_buses=True),
    "dc-losses": NetworkModel("dc", has_buses=True, has_losses=True),
    "ac": NetworkModel("ac", has_buses=True, has_losses=True, has_voltages=True),
}


def _area_form(value: Any) -> str:
    return "<table>" if isinstance(value, dict) else "<number>"


# One figure, or one for each bus by its name.
_ByArea = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[dict[Name, Number], Tag("<table>")],
    Discriminator(_area_form),
]


class LossCoefficients(Record):
    """Kron's formula, loss = PᵀBP + b0·P + b00. By default P holds the balancing units, in their order."""

    suppliers: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    b_per_mw: tuple[tuple[Number, ...], ...]
    b0: tuple[Number, ...] | None = None
    b00_mw: _ByArea = 0.0

    def require_size(self, count: int) -> None:
        place = "network", "losses"
        if len(self.b_per_mw) != count or any(len(row) != count for row in self.b_per_mw):
            raise Conflict(
                (*place, "b_per_mw"), f"is not {count} by {count}", "Give a row and a column for each unit"
            )
        if self.b0 is not None and len(self.b0) != count:
            raise Conflict((*place, "b0"), f"has {len(self.b0)} values", f"Give {count}, one for each unit")


class Network(Record):
    model: ModelName | None = None
    losses: LossCoefficients | None = None
    base_mva: Positive = 100.0
    dc_convention: Literal["matpower", "pglib"] = "matpower"
    ratings_limit: Literal["power", "current"] = "power"
    buses: tuple[Bus, ...] = ()
    branches: tuple[Branch, ...] = ()

    @property
    def model_name(self) -> ModelName:
        """The one named, or else the fullest that the data allow."""
        return self.model or ("ac" if self.buses else "losses" if self.losses else "none")

    @property
    def folder(self) -> str:
        return _MODELS[self.model_name].folder

    @property
    def uses_grid(self) -> bool:
        return _MODELS[self.model_name].has_buses

    @property
    def has_losses(self) -> bool:
        return _MODELS[self.model_name].has_losses

    @property
    def has_voltages(self) -> bool:
        return _MODELS[self.model_name].has_voltages

    @property
    def is_dc(self) -> bool:
        return self.uses_grid and not self.has_voltages

    @property
    def mw_per_row_unit(self) -> float:
        """A grid's rows are in per unit."""
        return self.base_mva if self.uses_grid else 1.0

    @property
    def load_mw(self) -> float:
        return sum(bus.load_mw for bus in self.buses)

    @property
    @once_for_each
    def positions(self) -> dict[str, int]:
        """Of each bus, by its label and by its number as text."""
        return {str(key): k for k, bus in enumerate(self.buses) for key in (bus.id, bus.label or bus.id)}

    @model_validator(mode="after")
    def _has_its_data(self) -> Self:
        if self.model == "losses" and self.losses is None:
            raise Conflict("model", "losses needs loss coefficients", "Add [network.losses], or use none")
        if self.uses_grid and not self.buses:
            raise Conflict("model", f"{self.model} needs a grid", "Set network.file, or list network.buses")
        for index, branch in enumerate(self.branches if self.is_dc else ()):
            if branch.x_pu == 0 and (self.dc_convention == "matpower" or self.has_losses):
                remedy = 'Give a reactance, or set network.dc_convention = "pglib"'
                raise Conflict(("branches", index, "x_pu"), "is 0, and this DC model divides by it", remedy)
        return self

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        for group, field in ("buses", "id"), ("branches", "name"):
            taken = set()
            for index, name in enumerate(getattr(member, field) for member in getattr(self, group)):
                if name in taken:
                    raise Conflict((group, index, field), f"{name!r} is already taken", "Use each once")
                taken.add(name)
        names = Counter(name for bus in self.buses for name in {str(bus.id), bus.name})
        for index, bus in enumerate(self.buses):
            if bus.label and names[bus.label] > 1:
                raise Conflict(("buses", index, "label"), f"{bus.label!r} is already taken", "Use each once")
        return self
