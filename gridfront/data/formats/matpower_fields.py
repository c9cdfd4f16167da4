"""The fields of a MATPOWER case: those that are read, those that change nothing, and those refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import InputError, bad_input, some

READ = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")
_REQUIRED = READ[:4]
# Labels, and traces of an earlier solve, which need no note.
_USUAL = "version areas bus_name gen_name branch_name gentype genfuel f et success iterations"
# These add constraints, costs or equipment: in MATPOWER, its extensions, PowerModels and MatACDC.
_PROBLEM_CHANGING = """
    A l u N fparm H Cw z0 zl zu userfcn user_constraints reserves if softlims
    bus3p gen3p load3p line3p xfmr3p shunt3p buslink lc iess iwind
    storage switch ne_branch busdc convdc branchdc dcbus dcconv dcbranch
"""
_STATUS_COLUMNS = {"gen": 7, "branch": 10, "dcline": 2}
_VERSION_1_COLUMNS = {"gen": 10, "branch": 11}


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    """`passed_over` names the unusual fields that were not read."""

    matrices: dict[str, Floats]
    passed_over: list[str]

    def plain_text(self) -> str:
        """A MATPOWER file of literals alone."""
        base_mva = self.matrices["baseMVA"].item()
        parts = ["function mpc = plain", "mpc.version = '2';", f"mpc.baseMVA = {base_mva!r};"]
        for field in (field for field in READ[1:-1] if field in self.matrices):
            rows = "".join(" ".join(map(repr, row)) + ";\n" for row in self.matrices[field].tolist())
            parts.append(f"mpc.{field} = [\n{rows.replace('inf', 'Inf').replace('nan', 'NaN')}];")
        return "\n".join(parts) + "\n"


def changes_the_problem(field: str) -> bool:
    return field in _PROBLEM_CHANGING.split()


def unmodelled_field(path: Path, place: str, name: str) -> InputError:
    return bad_input(path, place, f"{name} is not modelled", "Remove it to solve the case without it")


def matpower_case(
    path: Path,
    prefix: str,
    matrices: Mapping[str, Floats],
    fields: Sequence[str],
    *,
    is_version_1: bool,
) -> MatpowerCase:
    """`fields` are all that the file sets, and `prefix` is how it spells their struct."""
    unusual = [prefix + field for field in dict.fromkeys(fields) if field not in (*READ, *_USUAL.split())]
    for field in _REQUIRED:
        if field not in matrices or (field == "baseMVA" and matrices[field].size != 1):
            problem = "is missing" + f", and {some(unusual)} is not modelled" * bool(unusual)
            raise bad_input(path, prefix + field, problem, "Give a whole MATPOWER case")
    kept = {f: matrices[f].copy() for f in READ if f in matrices and (matrices[f].size or f in _REQUIRED)}
    for field, column in _STATUS_COLUMNS.items():
        if field in kept and kept[field].shape[1] > column:
            # MATPOWER takes any positive status as in service, and powerio only 1.
            kept[field][:, column] = np.maximum(np.sign(kept[field][:, column]), 0)
    if is_version_1:
        # What follows these columns is the result of a solve.
        kept |= {field: kept[field][:, :count] for field, count in _VERSION_1_COLUMNS.items()}
    if kept["branch"].shape[1] == _VERSION_1_COLUMNS["branch"]:
        kept["branch"] = np.pad(kept["branch"], ((0, 0), (0, 2)))
    return MatpowerCase(kept, unusual)
