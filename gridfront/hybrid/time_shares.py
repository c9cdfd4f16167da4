"""Under a time limit, what each phase of a run gets of the time that is left when it starts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeShares:
    """The `rough` ones are for a case in which no quick solve gives a good point."""

    seeding: float = 0.4
    rough_seeding: float = 0.15
    search: float = 0.7
    # Where the proof and the search take turns: the first turn, and each of the others.
    first_proof: float = 0.25
    turn: float = 0.1
    # Where a method has left the search little to find.
    brief_search: float = 0.1
    extremes: float = 0.3
    spreading: float = 0.8
    rough_spreading: float = 0.3
    standalone_search: float = 0.7
    standalone_search_without_bounds: float = 0.95
    # Held back for what is reported of a two-stage or a reduced case.
    appraisal: float = 0.2
    # Of the time used so far: a run that its limit has ended still gets a moment for its prices.
    prices: float = 0.02


SHARES = TimeShares()
