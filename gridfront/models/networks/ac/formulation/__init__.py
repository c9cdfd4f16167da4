"""An AC grid in Pyomo: its exact equations, and their relaxations."""

from gridfront.models.networks.ac.formulation.lifted import LiftedAc
from gridfront.models.networks.ac.formulation.polar import PolarAc
from gridfront.models.networks.ac.formulation.soc import SocRelaxation
from gridfront.models.networks.formulation import NetworkBlock, NetworkForms
from gridfront.models.parts.formulation import Formulation


class AcForms(NetworkForms):
    def block_type(self, formulation: Formulation) -> type[NetworkBlock]:
        if formulation.lifted:
            return LiftedAc
        return SocRelaxation if formulation.relaxed else PolarAc
