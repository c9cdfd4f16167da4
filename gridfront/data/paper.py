"""The published experiments that can be run again. Each paper is a file of data."""

import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from gridfront.data.errors import bad_input, choose_from
from gridfront.data.raw_document import RawDocument
from gridfront.data.record import Count, Flag, Number, Positive, Record

_FOLDER = Path(__file__).parent / "papers"


class Figure(Record):
    """A figure of a front. `printed` has the paper's for each value that the experiment varies, if any.

    `least` is that of the objective `of` within the `limits`. `picked` and `measure` are of the compromise.
    `hypervolume` and `distance` refer to `point`. Without one, a front is scaled to its extremes.
    """

    label: str
    kind: Literal["least", "picked", "measure", "hypervolume", "distance", "count", "total_violation"]
    of: str = ""
    limits: dict[str, Number] = Field(default_factory=dict)
    point: tuple[Number, ...] = ()
    printed: tuple[Number, ...] = ()


class Experiment(Record):
    """`vary` names a key of the case and its values. Pairs are for the quick run and the full one."""

    title: str
    method: str
    case: str | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, tuple[Any, ...]] = Field(default_factory=dict, max_length=1)
    evaluations: tuple[Count, Count]
    runs: tuple[Count, Count] = (1, 1)
    points: Count = 50
    pick: str = "fuzzy"
    ranking: str = "feasibility"
    exact: Flag = True
    figures: tuple[Figure, ...]


class Paper(Record):
    """`limits` say what cannot be reproduced, and why. `exact_seconds` cap each exact solve."""

    name: str
    citation: str
    case: str
    limits: tuple[str, ...]
    exact_seconds: tuple[Positive, Positive] | None = None
    experiments: tuple[Experiment, ...]


def papers() -> list[Paper]:
    return [
        RawDocument(str(path), tomllib.loads(path.read_text("utf-8")) | {"name": path.stem}).validated(Paper)
        for path in sorted(_FOLDER.glob("*.toml"))
    ]


def find_paper(name: str) -> Paper:
    """By its name, the first words of that, or one of its cases."""
    known = papers()
    for paper in known:
        if f"{paper.name}-".startswith(f"{name}-") or name in (
            paper.case,
            *(e.case for e in paper.experiments),
        ):
            return paper
    raise bad_input(name, "PAPER", "is not known", choose_from(name, [paper.name for paper in known]))
