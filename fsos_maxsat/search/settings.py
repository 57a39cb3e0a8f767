"""Every tuning constant of the tree. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # The sizes of the clusters tried in turn when a component is too large for any prover.
    cluster_sizes: tuple[int, ...] = (12, 60, 400)
    # The share of memory that the hints of open nodes may take before the search dives.
    hint_memory_share: float = 0.2

    # A refutation of the hard clauses by splitting gives up past this many nodes.
    refutation_nodes: int = 200_000
    refutation_seconds: float = 10.0


SETTINGS = Settings()
