"""Every tuning constant of local search. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # The search for a first point, in visits of a literal.
    first_search_work: float = 4e6
    most_sweeps: int = 30_000
    # Short searches are cut into runs of this many sweeps, or of one for each variable.
    longest_run: int = 1000


SETTINGS = Settings()
