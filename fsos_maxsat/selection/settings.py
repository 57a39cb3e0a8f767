"""Every tuning constant of selection. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # Odd sums: searches in a round, and a cap on searches times variables.
    searches_per_variable: float = 20.0
    search_work: float = 1e7
    # The share of searches that start from nothing, and of the others that add two members.
    fresh_share: float = 0.3
    growth_share: float = 0.5
    widest_odd_sum: int = 9
    # A sum's violation is divided by its size to this power before the best are kept.
    width_discount: float = 0.7
    odd_sums_per_variable: float = 3.5
    least_violation: float = 0.02

    # Corners: how many a round may add for each variable.
    corners_per_variable: float = 3.0
    least_corner_violation: float = 0.001
    # They are sought with at least so many unit clauses for each variable.
    units_for_corners: float = 0.25

    # Indicators: how many a round may add for each character, and how many sets are watched.
    indicators_per_character: float = 3.0
    watched_scopes: int = 400_000

    # The automatic basis expands no clause longer than this.
    longest_automatic_clause: int = 6
    # It runs a smaller basis first when the pairs basis is larger than this.
    quick_basis_size: int = 900
    # If all pairs are at most this many times those that share a clause, it takes that many times
    # those at once, up to that share of the largest basis for the time.
    all_pairs_within: float = 1.75
    pairs_filled: float = 1.25
    filled_share: float = 0.76
    # A cyclic factor up to this order starts with all its characters.
    small_order: int = 16
    # A group up to this size gets the full basis; up to the second, if the support fills it.
    small_group: int = 1024
    dense_group: int = 6000


SETTINGS = Settings()
