"""The balance of a case, on whichever network it has."""

from collections.abc import Collection

import pyomo.core as pyo

from gridfront.data.case import Case, Objective
from gridfront.models.components.ac import add_ac_network
from gridfront.models.components.balance import add_system_balance
from gridfront.models.components.dc import add_dc_network
from gridfront.models.components.dc_injections import add_dc_injections
from gridfront.models.components.soc import add_soc_network


def add_network(
    model: pyo.Block,
    case: Case,
    objectives: Collection[Objective],
    *,
    relaxed: bool,
    lazy: bool,
    with_angles: bool = True,
) -> None:
    if case.network.kind == "ac":
        (add_soc_network if relaxed else add_ac_network)(model, case, objectives)
    elif case.network.kind == "dc-losses" or (case.network.is_dc and not with_angles):
        add_dc_injections(model, case, relaxed=relaxed, lazy=lazy)
    elif case.network.is_dc:
        add_dc_network(model, case, lazy=lazy)
    else:
        add_system_balance(model, case, relaxed=relaxed)
