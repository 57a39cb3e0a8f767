"""Every tuning constant of the cores. None affects a bound's validity."""

from dataclasses import dataclass


@dataclass
class Settings:
    # The length of a step, and of one call of the SAT solver in conflicts and in propagations.
    step_seconds: float = 0.04
    conflicts_at_a_time: int = 1000
    propagations_at_a_time: int = 3_000_000
    # Where a core takes this long on average, each is checked at once.
    slow_cores_seconds: float = 0.02
    # The search waits for a check that is this many steps behind.
    longest_lag: int = 25
    # Forgetting this many literals speeds the check up enough to be passed on at once.
    forgotten_at_once: int = 5000
    # On one core, learned clauses stay unchecked until a bound needs them, or they are this many.
    deferred_literals: int = 2 * 10**7

    # To load python-sat and the kernels; for each literal, to load a formula; and its memory.
    start_seconds: float = 0.12
    seconds_per_literal: float = 1e-6
    bytes_per_literal: float = 220.0
    # A forecast needs this much search, and looks this many doublings of it ahead at most.
    judging_seconds: float = 0.06
    doublings_ahead: float = 7.0

    # Each attempt to drop a literal from a core gets this many conflicts. All the attempts get
    # these seconds, and this many times what the core took to find, and end if that is too little
    # for this share of the literals.
    minimising_conflicts: int = 1000
    minimising_seconds: float = 0.05
    minimising_ratio: float = 0.5
    least_tried: float = 0.3
    # A core of this many soft clauses, and this share of those asked for, is widened to them all.
    least_wide: int = 50
    wide_share: float = 0.25
    # A call with more assumptions than this gets the newest first.
    most_in_order: int = 20_000
    # An attempt to raise a new counter's bound.
    exhausting_conflicts: int = 2000
    # Counters wait for the disjoint cores to run out, or for a call to take this many conflicts.
    waiting_conflicts: int = 3000
    # A new stratum takes the weights down to this share of the heaviest left.
    stratum_ratio: float = 0.5
    # It also starts when a call has taken this many conflicts, and that share of all so far.
    stalling_conflicts: int = 10_000
    stalling_share: float = 0.3
    # Implied literals that the search for cliques may read.
    clique_work: int = 4 * 10**6

    # From this many soft clauses on, a second search first packs cores by propagation alone. It
    # goes on if it finds this many.
    least_packed: int = 4000
    least_packed_cores: int = 20
    # With more soft clauses than this, a SAT call for each core would add next to nothing.
    most_after_packing: int = 400_000
    # How many literals a probe may imply, pass after pass.
    probe_lengths: tuple[int, ...] = (30, 150, 700, 3000)
    # A length is left when fewer than this share of its probes find a core.
    least_yield: float = 0.05
    # The clause visits of one call.
    packing_work: int = 4 * 10**6

    # The linear program: to load HiGHS, its time for each nonzero, and the dual's denominator.
    lp_start_seconds: float = 0.4
    lp_seconds_per_nonzero: float = 1e-5
    lp_scale: int = 2**32


SETTINGS = Settings()
