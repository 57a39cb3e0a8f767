"""Every tuning constant of the choice among provers. None affects a bound's validity.

Shares are relative to that of the most promising prover, which is 1.
"""

from dataclasses import dataclass


@dataclass
class Settings:
    # Forecasts err, so even a hopeless prover gets this share.
    least_share: float = 0.025
    # Squares need about so many seconds to load their kernels, which no rival has to match.
    head_start: float = 0.1
    # Without hard clauses they mostly win, so they go on to their first estimate.
    long_head_start: float = 0.3
    # While the best promise is below this share of the best cost, cores get that share, unless they
    # are so many typical weights behind.
    wide_open: float = 0.6
    leaping_share: float = 0.5
    cores_at_a_leap: int = 300
    # However small a part is, it gets this fraction of an equal share of the time.
    least_part_share: float = 0.2
    # Gaps are compared with this share of the best cost added, so that small ones count as equal.
    gap_slack: float = 0.03
    # Where a bound in hand is this near the best cost, an untried prover gets only that share.
    nearly_won: float = 0.85
    late_start_share: float = 0.15
    # Splits are taken to close this share of the gap.
    hope_of_splits: float = 0.7
    # To start their workers.
    seconds_to_first_split: float = 1.0
    # The last prover of `bound` gives up if it promises less than this share of the bound in hand.
    worth_going_on: float = 0.97
    # The share of the time after which a part too large for squares is cut into clusters. Where
    # cores have found less than that bound, no cluster is dense enough for squares.
    before_clusters: float = 0.65
    least_bound_for_clusters: int = 10

    # The helpers: plain SAT calls, the linear program, and the search for points.
    feasibility_share: float = 0.7
    first_core_share: float = 3.0
    lp_share: float = 0.7
    least_bound_for_lp: int = 20
    first_point_share: float = 2.0
    points_share: float = 0.4


SETTINGS = Settings()
