"""The methods, in the order in which they run. Each is the one subclass of `Method` in its folder."""

REGISTERED = [
    "gridfront.solvers.methods.second_opinion",
    "gridfront.hybrid.methods.priced_outputs",
    "gridfront.hybrid.methods.scenario_cuts",
    "gridfront.solvers.methods.long_lp",
    "gridfront.solvers.methods.rolling",
    "gridfront.hybrid.methods.commitment",
    "gridfront.solvers.methods.relaxation",
    "gridfront.hybrid.methods.second_order",
    "gridfront.hybrid.methods.semidefinite",
    "gridfront.hybrid.methods.cone_choices",
    "gridfront.hybrid.methods.slack_response",
    "gridfront.hybrid.methods.spatial_branching",
    "gridfront.solvers.methods.periods",
    "gridfront.solvers.methods.blocks",
    "gridfront.solvers.methods.dives",
    "gridfront.solvers.methods.period_search",
    "gridfront.solvers.methods.outer_approximation",
    "gridfront.hybrid.methods.whole_model",
    # These take turns in the hybrid's search.
    "gridfront.hybrid.methods.search",
    "gridfront.hybrid.methods.repair",
    "gridfront.hybrid.methods.polish",
    "gridfront.hybrid.methods.path_search",
    "gridfront.hybrid.methods.commitment_search",
    "gridfront.hybrid.methods.fill",
]
