"""Every tuning constant of the ascent. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # A relaxation is left when its gap is this many times its gain in the last quarter of its
    # rounds: by a node, to branch; by any run, to grow the basis; by `bound`, to stop.
    node_patience: float = 4.0
    root_patience: float = 6.0
    growth_patience: float = 2.0
    final_patience: float = 50.0
    # A node also branches if closing it looks further off than this many rounds.
    node_horizon: float = 40.0
    # On a large basis with pairs, two children cost about this many rounds.
    costly_node_horizon: float = 12.0
    costly_growth_patience: float = 5.0
    # A node that will be split is not certified if so many more levels should close it.
    uncertified_levels: float = 3.0
    # Nor is one that was certified within so many rounds.
    fresh_rounds: int = 4
    shortest_window: int = 2
    # A gain below this share of the function's l1 norm counts as none.
    tolerance: float = 3e-7
    # Where that is more than this many units of cost, and the bound is within so many tolerances
    # of the goal, the work goes on in double precision, with the third as its share.
    coarse_tolerance: float = 0.05
    sharpening_reach: float = 100.0
    sharp_tolerance: float = 1e-12
    # What certification tends to lose against the estimate, in those tolerances.
    expected_loss: float = 400.0
    # Rounds on the quick first basis.
    quick_rounds: int = 8
    # The next is cut down until there is time for so many, of which certifying takes about half.
    fewest_rounds: int = 11
    growth_factor: float = 1.5
    # A larger basis is tried only with time for this many rounds on it.
    rounds_to_pay: int = 40
    rounds_for_pairs_to_pay: int = 26
    # Anytime bounds are certified at this many seconds, and then at this ratio.
    first_checkpoint: float = 0.7
    checkpoint_ratio: float = 4.0
    # They wait for enough rounds on the basis, since its last check, to dwarf their cost.
    rounds_before_checkpoint: int = 16
    # A basis that grows so many times is certified first, for about one round of the next.
    growth_worth_a_checkpoint: float = 1.7
    # How long a solution settles before it is certified: on the way, and at the very end.
    quick_effort: float = 0.75
    final_efforts: tuple[float, ...] = (1.0, 3.0, 9.0, 27.0)
    loss_that_dwarfs_gain: float = 15.0
    # A proof gets one more block for each of these that its residual reaches, in units of cost, if
    # that could close the gap, or if it is over one unit and the gap is at most so many times it.
    refined_residuals: tuple[float, ...] = (0.05, 20.0, 250.0)
    refining_reach: int = 20

    # Past this size the linear basis does not grow: its odd sums gain more for the time.
    largest_growing_linear: int = 100
    # A run this short stays under 2 GB: its basis stops growing at the first size, or at the second
    # if it has characters of degree three or more.
    short_run_seconds: float = 600.0
    largest_with_pairs: int = 4900
    largest_past_pairs: int = 3900
    # Growth goes on while the last step closed at least this share of the gap.
    least_growth_gain: float = 0.03

    # For forecasts: the rounds that an estimate needs, and how far a young one may yet rise.
    rounds_to_judge: int = 4
    rounds_to_mature: int = 40
    young_hope: float = 1.6
    mature_hope: float = 1.05
    # More pairs may close this share of the gap, even from an estimate below zero.
    hope_of_growth: float = 0.7
    # To plan, to load scipy, and for a first round on each entry of a Gram matrix.
    planning_seconds_per_literal: float = 3e-6
    loading_seconds: float = 0.25
    first_round_seconds_per_entry: float = 2e-7

    # The largest dense basis for a minute's work; it grows with the cube root of the time.
    basis_for_a_minute: int = 3200
    bytes_per_entry: float = 110.0
    # Past this size the linear basis has no local terms, and a sparse certificate.
    largest_dense_linear: int = 3000

    # Local search for each round of the relaxation, in visits of a literal.
    search_work_per_round: float = 4e4
    hyperplanes: int = 16


SETTINGS = Settings()
