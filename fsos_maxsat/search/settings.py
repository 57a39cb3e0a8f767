"""Every tuning constant of the tree. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # The sizes of the clusters tried in turn when a component is too large for any prover.
    cluster_sizes: tuple[int, ...] = (12, 60, 400)
    # How many parts may wait for the time that the others leave.
    most_open_parts: int = 16
    # The share of memory that the hints of open nodes may take before the search dives.
    hint_memory_share: float = 0.2
    # A hint of so many bytes means matrices whose memory is worth giving back between nodes.
    large_hint_bytes: int = 2**22
    most_threads_for_a_node: int = 4


SETTINGS = Settings()
