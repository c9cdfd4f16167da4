"""The settings of the commitment MILP."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    cut_rounds: int = 3
    tangent_points: int = 3
    neighbourhood_nodes: int = 50
    # Up to so many statuses, a whole MILP is cheap enough for every point of a front.
    few_statuses: int = 400
    # Nodes times statuses, for a proof that has no time limit.
    node_work: float = 2e7
    # The LP of a large fleet is solved to this share of the asked gap.
    lp_gap_share: float = 0.05
    # With the valve points left out, a few rough solves give all the bounds and choices to be had.
    rough_gap: float = 5e-3
    rough_subproblems: int = 12
    # A proof of more statuses improves its schedule in windows that are these shares of the horizon.
    window_shares: tuple[float, ...] = (0.25, 0.42, 0.6)
    window_nodes: int = 30
    window_gap_share: float = 0.2

    # With so many periods and statuses, those are chosen in windows. In their margins the rest may follow.
    least_long_periods: int = 96
    least_long_statuses: int = 1000
    window_periods: int = 24
    improved_periods: int = 32
    margin_periods: int = 24
    retried_periods: tuple[int, ...] = (24, 96)
    bounded_periods: int = 48
    rough_window_gap_share: float = 0.4
    fine_window_gap_share: float = 0.05

    # For a front, rounds of LPs first split the chords that are longer than this share of the whole.
    chord_rounds: int = 3
    rough_cut_rounds: int = 1
    longest_chord_share: float = 0.3
    # The first prices take the first objective to range over at least this share. One is so much steeper.
    least_range_share: float = 0.01
    steep_factor: float = 10.0
    # A place's price is sought in so many LPs, to within this factor.
    price_steps: int = 5
    near_price: float = 1.03
    # Under a limit, a long horizon is aimed at so many times, each lower by what the last one missed.
    aims: int = 3
    # The first schedules are for so many places, the ends among them.
    first_places: int = 12
    # An LP gains tangents in so many rounds, while each raises it by this share of the gap.
    priced_cut_rounds: int = 8
    cut_gain_share: float = 0.1
    # The second end may be this share of the gap from its least.
    end_gap_share: float = 0.25
    # The first schedule of a place is sought near its LP, with so many nodes and to this share of the gap.
    rough_nodes: int = 10
    rough_gap_share: float = 0.4
    # Holes are filled while one is wider than so many even steps.
    widest_step: float = 1.8
    # A pass has so many whole MILPs, with so many nodes each. A long horizon has bounds by windows.
    proofs: int = 24
    long_proofs: int = 4
    priced_nodes: int = 50
    # Those that run at once lie more than this share of the range apart.
    proofs_at_once: int = 6
    shared_reach: float = 0.03

    # Branching on counts of units comes before a whole MILP that has no more rows than this.
    most_counted_rows: int = 60_000
    # A class of units reaches down to this share of the size of its largest.
    class_ratio: float = 0.8
    round_nodes: tuple[int, ...] = (4, 5, 10, 20, 40, 80, 160, 320, 640)
    # It gives way to the MILP solver once two rounds leave more than this share of the open gap.
    gap_left: float = 0.75
    # So many candidates are tried at a node, until each has had so many trials. Near the root there are more.
    candidates: int = 2
    top_candidates: int = 8
    reliability: int = 3
    top_depth: int = 4


SETTINGS = Settings()
