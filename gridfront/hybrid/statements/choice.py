"""How a case is stated. A large one gets the leanest statement that some method can work on."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from gridfront.data.records.case import Case
from gridfront.hybrid.statements.arrays import ArrayStatement
from gridfront.hybrid.statements.one_scenario import ScenarioProgram, takes_any_load
from gridfront.hybrid.statements.statement import Statement, whole_model
from gridfront.hybrid.task.options import Task
from gridfront.models.array_model import is_linear
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.quantity_model import NeedsWholeModelError
from gridfront.models.system.record import recourse_of
from gridfront.models.uncertainty.two_stage.inputs import second_stage, widest_case
from gridfront.solvers.methods.long_lp.settings import SETTINGS as LONG_LP
from gridfront.solvers.methods.rolling.settings import SETTINGS as ROLLING
from gridfront.solvers.methods.second_opinion import GLOBAL_SOLVERS, SecondOpinion


@dataclass(frozen=True)
class Settings:
    # From this size on, a case with two stages is stated by one scenario.
    least_scenario_size: int = 20_000
    # So is one with more valve-point terms, as no MILP could take them.
    most_valve_terms: int = 500
    # From these sizes on, a front of a long LP and a case with two stages are worth a process for each core.
    least_shared_lp_size: int = 30_000
    least_shared_scenario_size: int = 60_000


SETTINGS = Settings()


def size_of(case: Case) -> int:
    return case.elements * case.periods * recourse_of(case).dispatch_count


def valve_terms(case: Case) -> int:
    units = sum(unit.has_valve_points for unit in case.device(ThermalUnits).members)
    return units * case.periods * recourse_of(case).dispatch_count


def statements(task: Task) -> Iterator[Statement]:
    """The last is whole."""
    case = task.case
    is_second_opinion = (
        task.options.solver in GLOBAL_SOLVERS and size_of(case) <= SecondOpinion.settings.most_columns
    )
    with suppress(NeedsWholeModelError):
        yield from () if is_second_opinion else _lean_statements(task)
    yield whole_model(task, with_angles=not _is_long_commitment(case))


def is_worth_workers(task: Task) -> bool:
    """Whether a solve takes all cores without being asked to."""
    case = task.case
    if case.is_two_stage:
        return size_of(case) >= SETTINGS.least_shared_scenario_size
    is_large_front = size_of(case) >= SETTINGS.least_shared_lp_size and task.points > 1
    return _is_long_commitment(case) or (is_large_front and is_linear(case, task.model_objectives))


def _lean_statements(task: Task) -> Iterator[Statement]:
    case = task.case
    if size_of(case) >= LONG_LP.least_size and is_linear(case, task.model_objectives):
        yield ArrayStatement(task)
    if not case.is_two_stage:
        return
    if valve_terms(case) > SETTINGS.most_valve_terms:
        yield ScenarioProgram(task, case.certain())
    if size_of(case) >= SETTINGS.least_scenario_size and takes_any_load(case) and not case.decides_levels:
        widest = widest_case(case, second_stage(case))
        yield from () if widest.reads_forecasts else [ScenarioProgram(task, widest, for_cuts=True)]


def _is_long_commitment(case: Case) -> bool:
    is_certain = case.uncertainty_model == "none"
    return (
        is_certain
        and not case.network.has_voltages
        and ROLLING.is_long(case.statuses, case.periods * case.horizon.period_h)
    )
