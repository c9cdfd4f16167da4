"""The effort budget: every figure that decides which method runs, and how much work it gets.

Budgets are counts and not seconds, so that a run without a time limit can be repeated exactly. They
never decide what a result may claim. A run that has a time limit and an open gap does not stop at them: it
goes on in further passes, each with `growth` times the work of the one before.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeShares:
    """Under a time limit, what each step of a solve gets of the time that is left when it starts."""

    seeding: float = 0.4
    seeding_many_valve_terms: float = 0.15
    search: float = 0.7
    extremes: float = 0.3
    # The rest is for making a schedule of its solution.
    milp: float = 0.9
    milp_before_dives: float = 0.7
    period_search: float = 0.7
    spreading: float = 0.8
    spreading_many_valve_terms: float = 0.3
    standalone_search: float = 0.7
    standalone_search_without_bounds: float = 0.95
    extremes_of_own_model: float = 0.5
    # The rest is for starting a worker, and for the way there and back.
    worker: float = 0.8
    # The rest is for the bound.
    rolling: float = 0.6
    # The rest is for the search that they guide.
    level_prices: float = 0.6
    # Benders' master as an LP, and then each time as a MILP.
    relaxed_master: float = 0.6
    integer_master: float = 0.4
    # Where a method of its own has left the search little to find.
    brief_search: float = 0.1
    # Held back for what is reported of a two-stage or a reduced case.
    appraisal: float = 0.2
    # Of the time used so far: a run that its limit has ended still gets a moment for its prices.
    prices: float = 0.02


@dataclass(frozen=True)
class SearchEffort:
    """Of the hybrid, whose operators take turns. The counts are for one pass."""

    evaluations: int = 20_000
    # On a large grid or fleet the evaluations shrink, so that the search does not outlast the exact solves.
    evaluations_times_size: int = 10_000_000
    least_evaluations: int = 1000
    # Where the slack unit may be off, about so many AC power flows settle the losses of one period.
    flows_under_commitment: int = 8
    # Evolution spends its evaluations in so many turns. The other operators share the further turns.
    slices: int = 20
    turns: int = 100
    turns_with_paths: int = 120
    turns_before_milp: int = 12
    # An operator's past gains and costs fade by this factor with each of its turns.
    memory: float = 0.8
    least_share: float = 0.05
    # Repair and local search stop after so many of their turns in a row have gained too little.
    idle_turns: int = 12
    idle_turns_with_time: int = 30
    least_gain: float = 1e-6
    near_misses: int = 3
    # On an AC grid, local solves also start from so many individuals, or from fewer on a large one.
    starts: int = 8
    starts_times_size: int = 600
    # Of the individuals that would improve the front, so many are checked after a turn.
    harvested: int = 20
    kept_points: int = 400
    # A polish frees as many periods as have about so many rows and variables.
    polished_size: int = 60
    least_polished_periods: int = 3
    # So many windows of periods keep their compiled models.
    warm_windows: int = 64
    # Statuses that a MILP between two commitments may change.
    free_statuses: int = 300


@dataclass(frozen=True)
class PathSearchEffort:
    """A visit minimises one weighted sum of the objectives, in several moves."""

    moves: int = 12
    states: int = 700
    states_at_the_end: int = 12_000
    # Every so many visits go to the least value of the first objective, where valve points matter most.
    end_every: int = 4
    window_periods: int = 24
    spliced_points: int = 60


@dataclass(frozen=True)
class MilpEffort:
    """A round is one MILP. Its work is its simplex iterations times its rows."""

    quick_rounds: int = 2
    thorough_rounds: int = 25
    # With more valve-point terms a MILP is slow, so only a proof gets any.
    few_valve_terms: int = 45
    # Even a few can take hours to prove. Without a time limit they get this much work, about 30 s.
    valve_work: float = 2e8
    knots_per_arc_in_all: int = 36
    # A term with more arcs has one integer to count them, and not binaries for each.
    few_arcs: int = 12
    # A MILP gets `node_work` over the square of its integers as nodes, and no more than `row_work` over its
    # rows, within these limits.
    node_work: float = 2e8
    row_work: float = 5e6
    least_nodes: int = 200
    most_nodes: int = 20_000
    # For a proof by a solver that is given the nonlinear model.
    native_nodes: int = 20_000
    # With fewer, branching is quicker than the solver's heuristics and restarts.
    few_integers: int = 100


@dataclass(frozen=True)
class DivingEffort:
    """For valve points under nonlinear constraints, such as those of hydro plants."""

    dives: int = 6
    # A proof then searches near the best point so often, each time by a MILP over a few periods.
    searches: int = 5
    freed_periods: int = 5
    nodes: int = 200
    # Of the variables that are still free, this share is put on kinks before the next solve.
    held_share: float = 0.3
    # For the MILP on the pooled terms. The single ones will cost more than this.
    milp_gap: float = 1e-4


@dataclass(frozen=True)
class CommitmentEffort:
    cut_rounds: int = 3
    tangent_points: int = 3
    neighbourhood_nodes: int = 50
    # Up to so many statuses, a whole MILP is cheap enough for every point of a front.
    few_statuses: int = 400
    # Nodes times statuses, for a proof that has no time limit.
    node_work: float = 2e7
    # With the valve points left out, a few rough solves give all the bounds and choices to be had.
    rough_gap: float = 5e-3
    rough_subproblems: int = 12
    # A proof of more statuses improves its schedule in windows that are these shares of the horizon.
    window_shares: tuple[float, ...] = (0.25, 0.42, 0.6)
    window_nodes: int = 30
    window_gap_share: float = 0.2


@dataclass(frozen=True)
class CountsEffort:
    """For branching on counts of units, before a whole MILP that has no more than `most_rows`."""

    most_rows: int = 60_000
    # A class of units reaches down to this share of the size of its largest.
    class_ratio: float = 0.8
    round_nodes: tuple[int, ...] = (4, 5, 10, 20, 40, 80, 160, 320, 640)
    # It gives way to the MILP solver once two rounds leave more than this share of the open gap.
    gap_left: float = 0.75
    # So many candidates are tried at a node, until each has had so many trials. Near the root there are more.
    candidates: int = 2
    reliability: int = 3
    top_depth: int = 4


@dataclass(frozen=True)
class DantzigWolfeEffort:
    """For the LP of a large fleet."""

    least_rows: int = 100_000
    # It is solved to this share of the asked gap.
    gap_share: float = 0.05
    # Rows with more entries get prices, if there are few enough and no block is too large a share of all.
    long_row: int = 200
    most_long_rows: int = 1000
    largest_share: float = 0.05
    # Rows and columns of the blocks that are solved together.
    bundle_size: int = 3000
    # Steps of the first prices, the first as a share of a usual price. The last few give the master columns.
    ascents: int = 20
    kept_ascents: int = 8
    first_step: float = 0.15
    growing: float = 1.2
    # The prices' box starts at this share of their mean, and narrows after a round that gains nothing.
    first_reach: float = 0.2
    shrinking: float = 0.7
    rounds: int = 150


@dataclass(frozen=True)
class DecompositionEffort:
    # Priced ramps leave a gap of their own, so finer work on the prices would buy nothing.
    coupled_gap: float = 5e-4
    coupled_rounds: int = 6
    # Branching on the ramps then closes it, with so many boxes at an end of the front and so many within.
    boxes: int = 30_000
    inner_boxes: int = 3000
    most_boxes: int = 2_000_000
    box_rounds: int = 150
    cells: int = 4096
    inner_gap: float = 2e-3
    rounds_under_epsilon: int = 4
    # One objective without ramps is solved this finely whatever gap was asked for, as that is cheap.
    fine_gap: float = 5e-7
    # Prices found this near, as a share of the front's span, serve a subproblem well enough.
    near: float = 0.04
    # Nodes for one search of all periods. A period that takes more than `trial_nodes` is proven in steps,
    # and in each the tolerance is `shrinking` times the one before.
    nodes: int = 6_000_000
    trial_nodes: int = 400_000
    shrinking: float = 0.6
    columns_per_period: int = 24
    seeding_points: int = 12
    most_knots: int = 50_000


@dataclass(frozen=True)
class PathEffort:
    """For the decomposition that prices every level of every unit, and its beam search."""

    # The widest unit has at most so many nodes with prices. The bound is taken on a grid so much finer.
    nodes: int = 160
    refinement: int = 8
    # Its work grows with the square of each.
    most_units: int = 20
    most_periods: int = 96
    most_choices: int = 20_000
    # With up to so many valve-point terms, MILPs go on with the proof under a time limit.
    most_for_milp: int = 500
    # Temperatures with their sweeps. Weights that are `near` to earlier ones start from their prices.
    cold_stages: tuple[tuple[float, int], ...] = ((1e-2, 8), (4e-3, 12), (1.6e-3, 16), (8e-4, 16), (4e-4, 8))
    warm_stages: tuple[tuple[float, int], ...] = ((1.2e-3, 4), (4e-4, 4))
    near: float = 0.1
    kept_prices: int = 100
    # Of a time limit, what one solve may take: this share over the points, but at least the next.
    time_share: float = 0.5
    least_time_share: float = 0.06
    # With less time left for a solve, its beam gets only this share of the width.
    hurried_s: float = 1.0
    hurried: float = 0.25
    # The labels of a beam, and how many times as many it may get.
    width: int = 1000
    most_widths: int = 4
    # Its cells in coarse steps, and its share of room for the errors. The least cost takes all its tries.
    tries: tuple[tuple[float, float], ...] = ((2.0, 0.5), (4.0, 1.0), (1.0, 3.0))
    end_tries: tuple[tuple[float, float], ...] = ((2.0, 0.0), (4.0, 0.5), (1.0, 1.0))
    # For each scenario under given statuses: with storage held, and with it free.
    held_stages: tuple[tuple[float, int], ...] = ((8e-4, 2),)
    held_width: int = 14
    free_width: int = 40
    held_cell: float = 1.0
    # A step in the price of energy or of reserve takes it to vary by at least this share of its range.
    damping: float = 0.1
    # Of the ways to share out a budget, so many for each period take part in a stage.
    choices: int = 32


@dataclass(frozen=True)
class PriceEffort:
    """For a method that minimises only weighted sums."""

    thorough_solves: int = 6
    # Weights count as tried if they are this near, once each objective is scaled to its span.
    nearest: float = 2e-3
    # The highest price of a limit, as a relative change of the objective over one of the limit.
    steepest: float = 1e3
    most_effort: int = 64


@dataclass(frozen=True)
class ScenarioEffort:
    """For two stages. A case's size is its members and buses, times its periods and its scenarios."""

    # From this size on it is decomposed. From the next, that is worth a process for each core.
    least_size: int = 20_000
    least_shared_size: int = 60_000
    # Up to this size, it is stated as a whole if no schedule is found otherwise.
    most_extensive_size: int = 400_000
    # The scenarios of one job. Each LP goes on from the one before.
    batch: int = 25
    relaxed_rounds: int = 80
    # Prices from a first stage that is infeasible, or this much too dear, are kept for only a few rounds.
    rough_share: float = 0.05
    rough_rounds: int = 4
    # Values count as the same within this share of the asked gap.
    fine_share: float = 0.1
    # Cuts are made this far along the way to the LP's solution.
    step: float = 0.5
    # Every cut is made this far along the way to the middle of the first stage's range.
    nudge: float = 1e-3
    # Cuts that so many LPs have not needed are kept from the MILP.
    idle_rounds: int = 20
    # Each whole MILP is followed by small ones, which free what the last few solutions disagree on.
    integer_rounds: int = 10
    near_rounds: int = 8
    remembered: int = 3
    nodes: int = 200
    # A master is solved to this share of the gap that is open, but no more roughly than the last figure.
    master_share: float = 0.25
    rough_gap: float = 5e-3
    # Curved costs get tangents at so many dispatches of each schedule, and at so many in all.
    tangents_at_once: int = 3
    tangent_points: int = 9
    # For breaking a row, where the steepest cost is about 10.
    penalty: float = 100.0
    # Of the scenarios that cannot be dispatched, so many give cuts that exclude the first stage.
    shortages: int = 3
    # `stress` dispatches so many outcomes unless told, if each is new.
    samples: int = 500


@dataclass(frozen=True)
class BlockEffort:
    """For one period whose devices meet only in the balance. Its nodes are those of the decomposition."""

    rounds: int = 40
    # Solves of a block at one supply, before the supplies are chosen again.
    refinements: int = 40
    first_tangents: int = 7
    # Further tangents lie at these shares of a block's range from a supply that was chosen.
    nearby_shares: tuple[float, ...] = (-0.03, -0.004, 0.004, 0.03)
    # A block with few binaries, or with valve points, has a branch for each of their values from the start.
    few_binaries: int = 4
    most_binaries: int = 12


@dataclass(frozen=True)
class ConeEffort:
    """For an AC grid. A second does about 2e5 of the work that the cliques of a relaxation make."""

    # A round of the small master problem costs far less than one of a whole outer approximation.
    extra_rounds: int = 2
    # For each period, a master starts with so many of the nearest cuts, and as many others.
    nearest_cuts: int = 12
    # After so many solves in a row have each left this share of a wide gap, the known bounds must serve.
    most_futile: int = 4
    futile_share: float = 0.8
    wide_gap: float = 5e-3
    # Curves get tangents at so many even steps, and at so many of the latest points.
    even_tangents: int = 7
    touches: int = 8
    # On a larger grid, cliques come from the least degree, which is much quicker than the least fill.
    most_pairs_for_least_fill: int = 2000
    # Beyond so many pairs of neighbours, in all periods and scenarios, not even the cliques are sought.
    most_pairs: int = 4000
    # The semidefinite relaxation may take this much, and more for each pair of neighbours. With a time
    # limit it may take up to the last figure.
    semidefinite_work: float = 1.2e6
    semidefinite_work_per_pair: float = 1500.0
    most_semidefinite_work: float = 1e8
    # Branching gets this much work in all, and is only for a relaxation that takes up to the last figure.
    branching_work: float = 8e5
    work_of_any_solve: float = 2500.0
    most_branched_work: float = 1e6
    least_branching_solves: int = 40
    # So many variables are tightened at a time, for as long as that closes this share of a box's gap, or
    # leaves their ranges less than the last share.
    tightened: int = 10
    tightening_gain: float = 0.1
    settled_width: float = 0.7


@dataclass(frozen=True)
class SlackResponseEffort:
    """For the risk on an AC grid. A second does about 1e5 of the work that a region of the front takes."""

    # There are so many regions, if each takes up to this work or, with a time limit, up to the next figure.
    regions: int = 3
    work: float = 3e6
    most_work: float = 4e7
    work_per_bus_and_period: float = 400.0
    # A proof that leaves a wider gap may add so many regions. Each keeps this share of its parent's reach.
    wide_gap: float = 2.5e-3
    narrowings_per_proof: int = 2
    reach: float = 0.35
    # Ranges and enclosures are narrowed until a pass leaves this share of their width, or so many times.
    settled_ranges: float = 0.93
    most_tightenings: int = 8
    settled_enclosure: float = 0.999
    enclosure_steps: int = 200
    # A cut for each. Its error grows by this share of the excess loss, times the change in the injections.
    loss_shares: tuple[float, ...] = (0.1, 0.5)
    weight_updates: int = 25


@dataclass(frozen=True)
class ContinuousEffort:
    # HiGHS's active-set QP solver keeps a dense factor, so the interior point wins on more variables.
    largest_active_set_qp: int = 500
    qp_iterations_per_variable: int = 20
    # With more variables, Ipopt's adaptive strategy can take many seconds for each step of its restoration
    # phase, and the cautious strategy takes over.
    largest_adaptive_restoration: int = 3000
    # The largest block of a Hessian whose eigenvalues are worked out.
    largest_dense_block: int = 1500
    # With more coefficients, the prices of an LP are its solver's own multipliers.
    largest_linearised_lp: int = 10_000


@dataclass(frozen=True)
class WindowEffort:
    """For long horizons. A case's size is its members and buses, times its periods."""

    # From this size on, a linear case is stated in arrays, and its front is traced by prices.
    least_size: int = 1000
    # From this size on, its points are worth the start of a process for each core.
    least_shared_size: int = 30_000
    # An LP starts from the bases of windows that have about so many columns, if there are that many windows.
    columns: int = 3000
    least_windows: int = 3
    # The bases of shorter windows fit together too badly to be a start.
    least_periods: int = 12
    # A window with fewer coefficients is solved sooner without presolve.
    least_presolved: int = 20_000
    # The price of a row that spans the horizon is first guessed from so many of them.
    sampled_windows: int = 8
    # To break ties, the other objective gets these weights in turn, until the first is at its least.
    tie_weights: tuple[float, ...] = (1e-4, 1e-6, 1e-8)
    # Rounds of holding the devices that go both ways at once, before all are held. Then rounds of MILPs.
    held_rounds: int = 4
    direction_rounds: int = 10
    # Priced solves for each point of a front.
    prices_per_point: float = 1.5
    # A commitment with so many statuses, over so many windows, is rolled.
    least_statuses: int = 8000
    least_rolled_windows: int = 4
    rolled_h: float = 24.0
    look_ahead_h: float = 24.0
    # A schedule is improved in windows so many times as long, in turn, and then bounded in such windows.
    improved_lengths: tuple[float, ...] = (2.0, 4.0)
    bounded_length: float = 2.0
    # A window is searched again if its better schedule breaks a row that was not yet there.
    improvement_tries: int = 3
    # A window's MILP gets so many nodes, and this share of the asked gap, but no less than the last.
    nodes: int = 100
    gap_share: float = 0.25
    least_gap: float = 5e-4


@dataclass(frozen=True)
class EffortBudget:
    growth: int = 4
    # Enough points to show the shape of a front.
    pilot_points: int = 12
    # For each point asked for: subproblems that may be tried to place it, and proofs.
    tries_per_point: int = 4
    proofs_per_point: int = 3
    # The same however many workers there are, so that the result is too.
    subproblems_per_job: int = 6
    # In a study at equal time, our own solve of each case gets this long, or as long as a longer run.
    reference_s: float = 60.0
    # A case's other variants are solved to this gap, to see whether an impossible figure fits one.
    other_version_gap: float = 1e-3
    # Up to so many buses times periods, it is also solved under higher voltage limits.
    most_buses_for_levels: int = 400
    time: TimeShares = TimeShares()
    search: SearchEffort = SearchEffort()
    path_search: PathSearchEffort = PathSearchEffort()
    milp: MilpEffort = MilpEffort()
    diving: DivingEffort = DivingEffort()
    commitment: CommitmentEffort = CommitmentEffort()
    counts: CountsEffort = CountsEffort()
    dantzig_wolfe: DantzigWolfeEffort = DantzigWolfeEffort()
    decomposition: DecompositionEffort = DecompositionEffort()
    paths: PathEffort = PathEffort()
    prices: PriceEffort = PriceEffort()
    scenarios: ScenarioEffort = ScenarioEffort()
    blocks: BlockEffort = BlockEffort()
    cone: ConeEffort = ConeEffort()
    response: SlackResponseEffort = SlackResponseEffort()
    continuous: ContinuousEffort = ContinuousEffort()
    windows: WindowEffort = WindowEffort()


EFFORT = EffortBudget()
