"""Joins the models to the solvers: seed, search, repair, polish, certify."""
