"""A case stated three times: as a Pyomo model, as a batch evaluator and in the checker."""
