"""Joins the models to the solvers: seed, search, repair, polish, certify."""

from gridfront._imports import import_pyomo_without_statistics

import_pyomo_without_statistics()
