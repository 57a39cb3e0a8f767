"""Every tuning constant of local search. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # The search for a first point, in visits of a literal.
    first_search_work: float = 4e6
    most_sweeps: int = 30_000
    # Short searches are cut into runs of this many sweeps, or of one for each variable.
    longest_run: int = 1000

    # A long search pauses after this many visits of a literal.
    stretch_work: float = 8e6
    # Clause weighting: the improving flips that are compared; a hard clause's gain in weight, and
    # a soft one's limit, in typical weights; and the flips for each variable before a restart.
    compared_flips: int = 30
    hard_gain: float = 1.0
    soft_limits: tuple[float, ...] = (1.0, 4.0, 30.0, 1000.0)
    flips_per_variable: int = 3000
    # A random walk flips a variable with odds of (this + the clauses it breaks) ** -exponent.
    walk_offset: float = 0.9
    walk_exponent: float = 2.06
    # Variables are eliminated before the walk in formulas of up to this many literals.
    largest_preprocessed: int = 200_000


SETTINGS = Settings()
