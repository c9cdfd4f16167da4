"""The matrices that a MATPOWER file holds once its own code has been applied.

powerio reads literal matrices, but passes over most code without a word. So every statement is
accounted for here first: it is applied, or the file is refused with its line.
"""

import re
from pathlib import Path

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import InputError, bad_input
from gridfront.data.formats.matlab_arithmetic import NotArithmeticError, Workspace
from gridfront.data.formats.matlab_syntax import CONTINUED, Statement, count_lines, statements
from gridfront.data.formats.matpower_fields import (
    READ,
    MatpowerCase,
    changes_the_problem,
    matpower_case,
    unmodelled_field,
)
from gridfront.data.tables.text import read_text

# The outputs of MATPOWER's index functions in order, as far as they name input columns.
_INDICES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        [1, 2, 3, 4, *range(1, 14)],
    ),
    "idx_gen": ("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN", [*range(1, 11)]),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
        "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, 1, 2, 3, 4, 5]),
}
_HEADER = re.compile(r"function\s*\[?\s*([\w\s,]+?)\s*\]?\s*=\s*[\w.-]+(\(\s*\))?")
_BLOCK_WORDS = re.compile(r"(if|else|elseif|for|while|switch|try|function)\b")


def read_matpower(path: Path) -> MatpowerCase:
    # Only comments and labels hold text, and both are passed over, so any code page will do.
    script = _Script(path)
    for statement in statements(read_text(path, "latin-1")):
        script.run(statement)
    return script.case()


class _Script:
    def __init__(self, path: Path) -> None:
        self._path, self._workspace, self._prefix = path, Workspace(), "mpc."
        self._fields: list[str] = []
        self._started = self._skipping = self._in_if = False

    def run(self, statement: Statement) -> None:
        try:
            self._run(statement.text.replace(CONTINUED, " ").strip(), statement)
        except InputError:
            raise
        except (ValueError, RecursionError, OverflowError):
            problem = f"cannot apply {statement.text.splitlines()[0][:70]!r}"
            remedy = (
                "Mend or remove it. In MATPOWER, savecase(name, loadcase(file)) writes a file free of code"
            )
            raise bad_input(self._path, f"line {statement.line}", problem, remedy) from None
        self._started = True

    def case(self) -> MatpowerCase:
        values, prefix = self._workspace.values, self._prefix
        found = {field: values[prefix + field] for field in READ if prefix + field in values}
        return matpower_case(self._path, prefix, found, self._fields, is_version_1=not prefix)

    def _run(self, text: str, statement: Statement) -> None:
        if not self._started and (header := _HEADER.fullmatch(text)):
            # Version 1 of the format returns the matrices one by one.
            self._prefix = f"{header[1]}." if header[1].isidentifier() else ""
        elif text.startswith("if") and _BLOCK_WORDS.match(text) and not self._in_if:
            self._in_if, self._skipping = True, not self._workspace.evaluate(text[2:]).item()
        elif _BLOCK_WORDS.match(text):
            raise NotArithmeticError
        elif text == "end":
            self._in_if = self._skipping = False
        elif not self._skipping:
            self._apply(text, statement)

    def _apply(self, text: str, statement: Statement) -> None:
        target, equals, source = (part.strip() for part in text.partition("="))
        if text == "define_constants":
            for names, columns in _INDICES.values():
                self._bind(names.split(), columns)
        elif source in _INDICES and target.startswith("["):
            self._bind(re.findall(r"\w+|~", target), _INDICES[source][1])
        elif not equals or f"{target}." == self._prefix:
            raise NotArithmeticError
        elif self._is_needed(target, source, statement):
            self._assign(target, source, statement)
        else:
            self._keep_if_numeric(target, source, statement)

    def _keep_if_numeric(self, target: str, source: str, statement: Statement) -> None:
        """Later arithmetic may use a further field, and is refused if its value is not known."""
        try:
            if source.startswith(("{", "'", '"')):
                raise NotArithmeticError
            self._assign(target, source, statement)
        except ValueError:
            self._workspace.values.pop(target.partition("(")[0].strip(), None)

    def _assign(self, target: str, source: str, statement: Statement) -> None:
        is_literal = re.fullmatch(r"\[[^\[\]]*\]", source)
        self._workspace.assign(
            target, self._literal(statement) if is_literal else self._workspace.evaluate(source)
        )

    def _is_needed(self, target: str, source: str, statement: Statement) -> bool:
        if not (self._prefix and (field := re.match(rf"{re.escape(self._prefix)}(\w+)", target))):
            return True
        if changes_the_problem(field[1]) and not re.fullmatch(r"\[\s*\]", source):
            raise unmodelled_field(self._path, f"line {statement.line}", field[0])
        self._fields.append(field[1])
        return field[1] in READ

    def _bind(self, names: list[str], columns: list[int]) -> None:
        self._workspace.values |= {
            name: np.full((1, 1), float(c)) for name, c in zip(names, columns, strict=False)
        }

    def _literal(self, statement: Statement) -> Floats:
        head, _, body = statement.text[:-1].partition("=")
        rows: list[list[float]] = []
        line = statement.line + count_lines(head)
        for text in body.replace("[", " ").split("\n"):
            for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
                rows.append(self._row(cells, line))
                if len(cells) != len(rows[0]):
                    problem = f"this row of {head.strip()} has {len(cells)} values, not {len(rows[0])}"
                    raise bad_input(
                        self._path, f"line {line}", problem, "Give every row as many, padding with zeros"
                    )
            line += 1 + text.count(CONTINUED)
        return np.array(rows, dtype=float, ndmin=2)

    def _row(self, cells: list[str], line: int) -> list[float]:
        try:
            return list(map(float, cells))
        except ValueError:
            pass
        try:
            return [self._workspace.evaluate(cell).item() for cell in cells]
        except (ValueError, RecursionError, OverflowError):
            remedy = "Write each entry as a number, or as arithmetic without spaces"
            raise bad_input(
                self._path, f"line {line}", "the row holds something other than numbers", remedy
            ) from None
