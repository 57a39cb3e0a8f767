"""Every tuning constant of the loops. None affects a bound's validity."""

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
    shortest_window: int = 2
    # A gain below this share of the function's l1 norm counts as none.
    tolerance: float = 3e-7
    # What certification tends to lose against the estimate, in those tolerances.
    expected_loss: float = 400.0
    # Rounds on the quick first basis.
    quick_rounds: int = 12
    growth_factor: float = 1.5
    # A larger basis is tried only with time for this many rounds on it.
    rounds_to_pay: int = 50
    # Anytime bounds are certified at this many seconds, and then at this ratio.
    first_checkpoint: float = 0.7
    checkpoint_ratio: float = 4.0

    # Past this size the linear basis does not grow: its odd sums gain more for the time.
    largest_growing_linear: int = 100
    # A basis with characters of degree three or more stops growing here, under 2 GB.
    largest_past_pairs: int = 3900
    # Growth goes on while the last step closed at least this share of the gap.
    least_growth_gain: float = 0.03

    # The largest dense basis for a minute's work; it grows with the cube root of the time.
    basis_for_a_minute: int = 3200
    bytes_per_entry: float = 110.0
    # Past this size the linear basis has no local terms, and a sparse certificate.
    largest_dense_linear: int = 3000
    # The sizes of the clusters tried in turn when a component is too large for any basis.
    cluster_sizes: tuple[int, ...] = (12, 60, 400)

    # Local search, in visits of a literal: at first, and for each round of the relaxation.
    first_search_work: float = 4e6
    search_work_per_round: float = 4e4
    most_sweeps: int = 30_000
    hyperplanes: int = 16

    # A refutation of the hard clauses by splitting gives up past this many nodes.
    refutation_nodes: int = 200_000
    refutation_seconds: float = 10.0


SETTINGS = Settings()
