"""What a method implements."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import asdict, dataclass
from enum import Enum, IntEnum, auto
from typing import Any, ClassVar, Self

from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.problem import FEW_VALVE_TERMS
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem

# In `Method.replaces`: all later methods that work on subproblems, but for the relaxation.
EVERY_OTHER = "*"


class SolverError(Exception):
    """A solver of the user's choice has refused a model."""


class ResultCode(Enum):
    DID_NOT_RUN = auto()
    # More effort would bring nothing more.
    EXHAUSTED = auto()
    CAN_GO_ON = auto()


def can_go_on(is_cut_short: bool) -> ResultCode:
    """The code of a method that has run."""
    return ResultCode.CAN_GO_ON if is_cut_short else ResultCode.EXHAUSTED


class SearchNeed(IntEnum):
    """How much a method leaves for the hybrid's search to find."""

    NONE = auto()
    LITTLE = auto()
    # The search and the proof take turns, and the proof begins.
    BY_TURNS = auto()
    # The search is to run only if a whole proof leaves the gap open.
    AFTER_PROOF = auto()
    USUAL = auto()


@dataclass(frozen=True)
class Declined:
    reason: str


class Method(ABC):
    """A way to find points or to prove bounds.

    It may drop a row that it does not know, since that is a relaxation, and the checker judges its points.
    It may never drop a column.
    """

    name: ClassVar[str]
    # What it does and when it runs, for the manual. Its `thresholds` fill the braces.
    purpose: ClassVar[str]
    runs_when: ClassVar[str]
    settings: ClassVar[Any] = None
    # Whether a solve that asks for no bound can do without it.
    is_for_bounds: ClassVar[bool] = False
    # Whether it can work where the program is that of one scenario alone.
    takes_one_scenario: ClassVar[bool] = False
    # Whether the multipliers of its points are to be taken for the prices.
    gives_prices: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def admit(cls, problem: Any) -> Self | Declined:
        """Takes a `Problem`."""

    @abstractmethod
    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode: ...

    @classmethod
    def thresholds(cls) -> dict[str, object]:
        """The figures that its `purpose` and `runs_when` may name."""
        settings = asdict(cls.settings) if cls.settings else {}
        return settings | {"few_valve_terms": FEW_VALVE_TERMS}

    @classmethod
    def described(cls, text: str) -> str:
        return text.format_map(cls.thresholds())

    @property
    def replaces(self) -> Collection[str]:
        """The later methods whose work it does. They are left out of the plan."""
        return ()

    def holds_back(self, budget: Budget, record: Record[Any]) -> bool:
        """Whether the later methods are to wait, now that it has had its turn."""
        return False

    @property
    def search_need(self) -> SearchNeed:
        return SearchNeed.USUAL

    @property
    def is_spent(self) -> bool:
        """Whether it has had the work that it gets in a whole run."""
        return False
