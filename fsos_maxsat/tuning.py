"""Every tuning value, with its default, its range and its meaning. None affects a bound's validity.

`--set NAME=VALUE` overrides one for an experiment. The names may change in any release.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, NoReturn, TypeVar

from fsos_maxsat.errors import InputError, quoted

T = TypeVar("T")
Overrides = tuple[tuple[str, Any], ...]

# Each run has its own, so that two in one process do not disturb each other.
_overrides: ContextVar[Overrides] = ContextVar("overrides", default=())


class Value(Generic[T]):
    """A number, or a tuple of numbers that each lie in the range."""

    def __init__(self, default: T, least: float, most: float, meaning: str) -> None:
        self.default, self.least, self.most, self.meaning = default, least, most, meaning

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def __get__(self, *_: object) -> T:
        for name, value in _overrides.get():
            if name == self.name:
                return value
        return self.default

    def __set__(self, *_: object) -> NoReturn:
        raise AttributeError("tuning values are overridden with `tuned`")

    def parsed(self, given: object) -> Any:
        several = isinstance(self.default, tuple)
        kind: Any = type(self.default[0] if several else self.default)  # type: ignore[index]
        items = given if isinstance(given, tuple | list) else str(given).split(",")
        try:
            numbers = [float(item) for item in items]
        except ValueError:
            numbers = []
        sound = all(self.least <= x <= self.most and kind(x) == x for x in numbers)
        if not (numbers and sound and (several or len(numbers) == 1)):
            form = "whole number" if kind is int else "number"
            wanted = f"{form}s, with commas between them," if several else f"a {form}"
            raise InputError(f"{self.name} takes {wanted} from {self.least:g} to {self.most:g}")
        return tuple(map(kind, numbers)) if several else kind(numbers[0])


# fmt: off
class Tuning:
    __slots__ = ()

    # The scheduler. Work is in the units of runtime/work.py.
    longest_slice = Value(0.1, 0.001, 60, "The work that a subsolver does at a time.")
    least_share = Value(0.02, 1e-6, 1, "For each prover, and for the searches for assignments together.")
    age_to_commit = Value(4.0, 1e-3, 1e9, "From this work on, the weights are raised to a growing power, and the least share falls.")
    age_to_gamble = Value(20.0, 1e-3, 1e9, "The work at which the SAT solver's series of ceilings has its whole weight and claim.")
    shortest_try = Value(1.0, 0, 1e9, "The work after which a prover that has less than that share gives back its memory.")
    reach = Value(2.0, 1, 1e6, "The target is at most this times the leading estimate.")
    most_promise = Value(5.0, 1, 1e3, "Of a bound at the target, where the leading estimate has 1.")
    patience = Value(1.5, 1e-3, 1e6, "After so much work without an estimate, a weight has halved.")
    youth = Value(0.2, 1e-9, 1e3, "Until it has done so much work, a prover counts for as much as the lead.")
    assignment_worth = Value(0.4, 0, 100, "The weight of all searches for assignments together.")
    rounding_worth = Value(60.0, 0, 1e6, "The same in `round`.")
    stalled_ratio = Value(1.3, 1, 1e6, "A bound has stalled once the run is this many times as old as when it was raised.")
    most_open_parts = Value(16, 1, 10**4, "Parts whose subsolvers hold memory at one time.")
    first_stay = Value(0.5, 0, 1e6, "A part's first turn, while others wait to be opened.")
    cluster_sizes = Value[tuple[int, ...]]((12, 60, 400), 2, 10**4, "Variables in a cluster, pass after pass.")
    least_cluster_share = Value(0.25, 0, 1, "Of the best bound, that a pass must reach for the next to follow.")

    # Presolve.
    presolve_share = Value(0.1, 0, 1, "Of the horizon.")
    presolve_visits = Value(400, 0, 1e9, "For each literal of the formula.")
    rewritten_share = Value(0.97, 0, 1, "A rewrite is kept if it leaves less than this share of the literals, or of the variables.")
    folded_share = Value(0.25, 0, 1, "Gates are folded if that leaves less than this share of the hard clauses.")
    most_occurrences = Value(300, 0, 1e9, "Of a variable that is eliminated.")
    longest_resolvent = Value(20, 0, 1e3, "Unless a clause that it replaces is as long.")
    literal_growth = Value(140, 0, 1e4, "The most literals after an elimination, in per cent of those before.")
    long_clause = Value(8, 1, 1e9, "An elimination copies no hard clause this long, and makes no soft one.")
    failed_literal_visits = Value(100, 0, 1e9, "For each literal of the formula, in probing.")
    largest_for_tables = Value(60_000, 0, 1e9, "Literals in a formula whose variables may give way to tables.")
    most_table_cells = Value(150_000, 0, 1e9, "In all those tables together.")
    restarting_share = Value(0.1, 0, 1, "Presolve runs again once it could harden this share of all literals, or bar it of the variables.")
    reprobing_ratio = Value(0.85, 0, 1, "Probing looks for those whenever the cost has fallen to this share.")

    # The SAT solver.
    activity_decay = Value(0.95, 0.5, 0.999, "Of the variables' activities, at each conflict.")
    first_decay = Value(0.8, 0.5, 0.999, "The same in a new solver.")
    young_visits = Value(3e8, 1, 1e12, "Over which it rises to the usual one.")
    assumption_glue = Value(0.2, 0, 1, "What a lemma's glue rises for each literal that assumptions imply.")
    first_reduction = Value(2000, 1, 1e9, "Conflicts between two deletions of lemmas.")
    reduction_growth = Value(10.0, 0, 1e4, "That rises by this times the root of all conflicts.")
    learned_literals = Value(1e6, 0, 1e12, "It rises by no more lemmas than have so many literals.")
    kept_share = Value(0.3, 0, 1, "Of the idle lemmas, in each deletion.")
    learned_terms = Value(300_000, 1, 1e9, "Terms of new rows that bring the next deletion forward.")
    conflicts_before_vivifying = Value(30_000, 0, 1e9, "It does not pay in a short search.")
    vivifying_share = Value(0.1, 0, 10, "Of the search's work, for making lemmas shorter.")
    excluding_visits = Value(1e8, 0, 1e12, "To find at-most-one rows, before a search that counts.")
    largest_exclusion = Value(120, 3, 1e4, "Literals in one of those.")
    short_call = Value(1000, 1, 1e9, "Conflicts in a call that is only a try, and in a longer one before its first turn with rare restarts.")
    stable_share = Value(0.3, 0, 100, "Of those turns over the others, in a call with assumptions.")
    stretch_visits = Value(2e6, 1, 1e12, "Between two pauses, in it and in local search.")
    unchecked_proof = Value(2.4e7, 0, 1e9, "Entries of its log that may wait for a core to need them.")
    age_to_check = Value(30.0, 1e-3, 1e9, "After k times so much work, a k-th as many may wait, down to a fifth.")
    hints_in_a_step = Value(500_000, 1, 1e9, "Checking and writing a step takes many times its size in memory.")
    # Cores: OLL.
    minimising_ratio = Value(0.5, 0, 1e6, "The work on dropping literals from a core, over that of finding it plus the first patience.")
    least_wide = Value(50, 2, 1e9, "Soft clauses in a core that is widened to all that were asked for.")
    wide_share = Value(0.25, 0, 1, "The share of those that it must hold too.")
    stratum_ratio = Value(0.5, 0, 0.99, "A stratum takes the weights down to this share of its heaviest.")
    flat_stratum_ratio = Value(0.08, 0, 0.99, "The same in the second search.")
    visits_of_a_race = Value(8e8, 0, 1e12, "After which the search that trails the other ends.")
    first_patience = Value(2e7, 1, 1e12, "Visits for one core of the heaviest weight, in the first sweep. Totalizers wait until a call takes as many.")
    most_exclusions = Value(10**6, 1, 1e9, "Pairs of literals from which cliques are formed.")
    probing_visits = Value(2e8, 0, 1e12, "To find those pairs.")
    least_parities = Value(20, 1, 1e9, "Among the hard clauses, for cores by Gaussian elimination.")
    gauss_entries = Value(300, 0, 1e9, "Its entries added, for each literal of those parities.")
    reweighting_share = Value(0.1, 1e-9, 1, "Of the work, for the linear program over the cores so far.")
    learning_ratio = Value(4.0, 0, 1e6, "The work of branch and bound after a sweep, over the sweep's.")
    # Cores: packing.
    visits_to_lead = Value(1e8, 0, 1e12, "On a formula without rows, after which the cores that count must lead.")
    improving_share = Value(0.6, 0, 0.9, "The most that the solution-improving search claims for its first try.")
    improving_try = Value(0.7, 0, 1e9, "The most work in that try.")
    small_watchdog = Value(5000, 1, 1e9, "Clauses past which both fall with their root.")
    ceilings_share = Value(0.7, 0, 0.9, "The most that the SAT solver's series of ceilings claims.")
    ceilings_gift = Value(0.2, 0, 1, "While it tries the cutoff, the searches for assignments claim this times its own claim.")
    least_ceiling_visits = Value(25, 1, 1e9, "For each literal of the formula. Fewer say nothing of how the work grows.")
    boosting_share = Value(0.5, 0, 1e3, "Of the bound, that the first sweep's cores must settle for a series of their own.")
    distinct_weights = Value(0.5, 0, 1, "For each soft clause, up to which the objective is a watchdog.")
    most_watchdog_clauses = Value(5e5, 0, 1e9, "In the counters of the objective, and in each chain of them.")
    visits_per_chain_clause = Value(300, 0, 1e9, "Before the chain is built for a lower ceiling.")
    least_packed = Value(4000, 0, 1e9, "Soft clauses from which packing applies.")
    least_packed_cores = Value(20, 0, 1e9, "It goes on if it finds so many.")
    most_after_packing = Value(400_000, 0, 1e9, "Soft clauses past which OLL does not follow it.")
    probe_lengths = Value[tuple[int, ...]]((30, 150, 700, 3000), 1, 1e8, "Literals that a probe may imply, pass after pass.")
    least_yield = Value(0.05, 0, 1, "A length is left when a smaller share of probes find a core.")

    # Branching: the ceilings.
    ceiling_growth = Value(4.0, 1.5, 1e3, "Of the work, from one ceiling to the next.")
    long_attempt = Value(40.0, 0, 1e9, "The most work planned for a ceiling, unless 1.5 times that of the last is more.")
    final_growth = Value(24.0, 1, 1e9, "The cutoff comes next if it should take no more than this.")
    ceiling_overrun = Value(8.0, 1, 1e9, "A ceiling is given up after so many times the work foreseen.")
    # Branching: the linear program.
    first_lp_rows = Value(3000, 1, 1e9, "Violated rows that it takes at a time, at least.")
    least_cut_gain = Value(0.02, 0, 1, "Of the gap, that the last few rounds of cuts must have closed.")
    averaged_rounds = Value(10, 1, 1e4, "Whose mean solution is cut off too.")
    most_halved_rows = Value(4000, 0, 1e9, "Among which zero-half cuts are sought.")
    cut_density = Value(0.15, 0, 1e3, "Their entries in a round, over the program's.")
    most_rounded_rows = Value(200, 0, 1e9, "That are rounded by themselves, in a round.")
    most_tableau_rows = Value(40, 0, 1e9, "From which Gomory's cuts are sought, in a round.")
    rounding_density = Value(0.3, 0, 1e3, "The entries of both kinds in a round, over those of the given rows.")
    separating_visits = Value(5e6, 0, 1e12, "Of propagation, in a round of clique cuts.")
    strong_candidates = Value(8, 1, 1e4, "Variables that are compared for a decision.")
    reliable_trials = Value(2, 0, 1e4, "Each is tried until its gains have been seen so often.")
    strong_iterations = Value(30, 1, 1e6, "Of the simplex method, in such a trial.")
    strong_share = Value(0.5, 0, 1, "Of the work, for those trials.")
    hitting_growth = Value(0.1, 0, 1e3, "Of the SAT solver's work, in each of its turns at finding cores to hit.")
    paid_share = Value(0.7, 0, 1, "Of each core's members, that the next call in a turn does not ask for.")
    # Branching: lookahead.
    largest_for_mip = Value(200_000, 0, 1e12, "Literals up to which HiGHS's own search, which seldom pauses, seeks assignments.")
    largest_for_lookahead = Value(10**6, 0, 1e12, "Literals in the formula, all of which each node reads.")
    shares_by_length = Value[tuple[float, ...]]((0.5, 2.0, 0.5, 0.15, 0.05, 0.02), 1e-9, 1e3, "What a clause counts for in a decision. The last is for all longer ones.")
    hard_share = Value(2.0, 0, 1e3, "What a hard clause counts for there, in mean weights.")
    small_core_reach = Value(10, 0, 1e9, "Literals that a unit clause may imply, in the pass for small cores.")
    probing_patience = Value(100.0, 0, 1e9, "Probes since the last core, times the slack in mean weights.")
    nesting_slack = Value(2.0, 0, 1e9, "In mean weights. Up to this, failed literals stay false.")

    # Squares: a basis is left when its gap is so many times its gain in the last quarter of rounds.
    node_patience = Value(4.0, 0, 1e6, "Before a node is split.")
    root_patience = Value(6.0, 0, 1e6, "Before the root is split, if its gap is small; and before a linear or a large basis grows.")
    reach_of_splits = Value(10.0, 0, 1e9, "That is so many typical weights, or 2% of the cost.")
    final_patience = Value(50.0, 0, 1e6, "Before any other root is left.")
    growth_patience = Value(2.0, 0, 1e6, "Before any other basis grows.")
    node_horizon = Value(40.0, 1, 1e6, "A node is also split if closing it looks more rounds away.")
    costly_node_horizon = Value(12.0, 1, 1e6, "The same on a large basis with pairs.")
    # Squares: precision.
    tolerance = Value(3e-7, 1e-15, 1, "A gain below this share of the l1 norm counts as none.")
    coarse_tolerance = Value(0.05, 1e-9, 1e9, "Past this, in units of cost, double precision may follow.")
    sharpening_reach = Value(100.0, 0, 1e9, "It does when the cutoff is within so many tolerances.")
    sharp_tolerance = Value(1e-12, 1e-16, 1, "The tolerance in double precision.")
    expected_loss = Value(400.0, 0, 1e9, "What certification loses of the estimate, in tolerances.")
    # Squares: the bases.
    basis_for_a_minute = Value(3200, 10, 12_000, "It grows with the cube root of the time.")
    largest_dense_linear = Value(3000, 1, 12_000, "Past this the linear basis keeps its Gram matrix sparse.")
    longest_automatic_clause = Value(6, 2, 12, "That the automatic basis expands.")
    quick_basis_size = Value(900, 0, 12_000, "Past this, a smaller basis goes first.")
    quick_rounds = Value(8, 1, 1e4, "On that smaller basis.")
    fewest_rounds = Value(11, 1, 1e4, "The next is cut down, or given up, unless there is time for so many.")
    all_pairs_within = Value(1.75, 0, 1e6, "More pairs are taken if all are at most this times those in clauses.")
    pairs_filled = Value(1.25, 1, 1e6, "They are then this many times those in clauses.")
    filled_share = Value(0.76, 0, 1, "But at most this share of the largest basis for the time.")
    largest_before_splits = Value(1400, 1, 12_000, "Past this size, splits close a small gap sooner than more pairs do.")
    small_order = Value(16, 2, 2**20, "A cyclic factor up to this order starts with all its characters.")
    small_group = Value(1024, 0, 12_000, "A group up to this size gets the full basis.")
    # Squares: growth.
    growth_factor = Value(1.5, 1.1, 100, "Of the basis's size at each step.")
    least_growth_gain = Value(0.03, 0, 1, "It goes on while the last step closed this share of the gap.")
    rounds_to_pay = Value(40, 1, 1e4, "A larger basis is tried only with time for so many rounds.")
    rounds_for_pairs_to_pay = Value(26, 1, 1e4, "The same while pairs are missing.")
    largest_growing_linear = Value(100, 0, 12_000, "Past this, odd sums gain more than growth does.")
    short_run = Value(600.0, 0, 1e9, "A run this short keeps to the next two sizes, and to 2 GB.")
    largest_with_pairs = Value(4900, 1, 12_000, "For a basis of degree two.")
    largest_past_pairs = Value(3900, 1, 12_000, "For one of higher degree.")
    # Squares: certification.
    first_certification = Value(0.7, 0, 1e6, "Work before the first certification on the way.")
    certification_ratio = Value(4.0, 1, 1e3, "Of the time of each later one to that of the last.")
    rounds_between_certifications = Value(16, 1, 1e4, "So that the rounds dwarf their cost.")
    uncertified_levels = Value(3.0, 0, 1e3, "A node is not certified if so many more splits should close it.")
    quick_effort = Value(0.75, 0.05, 100, "How long a solution settles before it is certified on the way.")
    final_efforts = Value[tuple[float, ...]]((1.0, 3.0, 9.0, 27.0), 0.05, 1e3, "The same at the end, in turn.")
    loss_that_dwarfs_gain = Value(15.0, 0, 1e6, "Past this ratio, the last settling gets more of the time.")
    refined_residuals = Value[tuple[float, ...]]((0.05, 20.0, 250.0), 0, 1e30, "A proof gets a block for each that its residual reaches.")
    refining_reach = Value(20, 1, 1e6, "It does while the gap is at most so many residuals.")

    # Local terms.
    searches_per_variable = Value(20.0, 0, 1e4, "For odd sums, or for wedges, in a round.")
    search_work = Value(1e7, 1, 1e12, "A cap on those searches times the variables.")
    fresh_share = Value(0.3, 0, 1, "Of the searches, that start from nothing.")
    growth_share = Value(0.5, 0, 1, "Of the others, that add two members to a sum.")
    widest_odd_sum = Value(9, 3, 11, "In variables.")
    width_discount = Value(0.7, 0, 10, "A sum's violation is divided by its size to this power.")
    terms_per_character = Value(3.5, 0, 1e3, "Of each family, that a round may add.")
    least_violation = Value(0.02, 0, 1, "Of an odd sum that is added.")
    least_corner_violation = Value(0.001, 0, 1, "Of a corner that is added.")
    units_for_corners = Value(0.25, 0, 1e3, "Unit clauses for each variable, from which corners are sought.")
    watched_scopes = Value(400_000, 1, 1e8, "Sets of variables that are watched for indicators.")

    # The engine for the linear basis.
    history = Value(4, 1, 20, "Pairs of past steps that L-BFGS remembers, in both engines.")
    quadratic_steps = Value(6, 1, 1e4, "Of descent, before each update of the multipliers.")
    quadratic_updates = Value(2, 1, 1e3, "Of the multipliers, in a round.")
    long_steps = Value(30, 1, 1e4, "The same without local terms, or in double precision.")
    quadratic_penalty = Value(0.08, 1e-6, 1e3, "Of a triangle, over the norm of a row of the costs.")
    quadratic_hard_penalty = Value(4.0, 1e-6, 1e6, "Of a hard clause, over a triangle's.")
    highest_rank = Value(500, 1, 1e5, "Below this it may be tripled.")
    used_direction = Value(0.25, 0, 1, "It is once the least used direction has this share of the median.")
    widening_loss = Value(0.25, 0, 1e3, "And certification loses this share of the gap.")
    quadratic_settle_steps = Value(60, 20, 1e5, "Of the descent that settles the multipliers.")
    quadratic_settle_penalty = Value(0.12, 1e-6, 10, "The share of the penalty in that descent.")
    sharp_penalty = Value(0.25, 1e-6, 10, "The share of the penalty in double precision.")

    # ADMM, and the engine for quadratic programs.
    largest_face = Value(700, 0, 5000, "Variables up to which it applies.")
    sparse_network = Value(0.2, 0, 1, "Share of the pairs with a cost, below which it leaves a formula of separate choices alone.")
    face_steps = Value(20, 1, 1e4, "Of ADMM, in a round.")
    face_sweeps = Value(2, 1, 100, "Over the cuts, in a step.")
    face_relaxation = Value(1.6, 0.1, 1.99, "Each step goes this many times as far as its projection.")
    face_penalty = Value(0.4, 1e-6, 1e6, "At first, over the norm of a row of the costs.")
    face_balance = Value(1.0, 1e-6, 1e6, "The penalty is steered until the moments move this many times as far as they are off the face.")
    face_steering = Value(0.3, 0, 10, "The power of that ratio by which a round changes it.")
    face_shifts = Value[tuple[float, ...]]((0.2, 1.0), 0, 1, "Of the least eigenvalue, that are tried for a bound.")
    face_cuts = Value(3.0, 0, 1e3, "Of each family, that a round may add for each variable.")
    least_face_violation = Value(0.002, 0, 1, "Of a cut that is added.")
    first_face_rounds = Value(4, 1, 1e4, "Before the first cuts.")
    face_patience = Value(3.0, 0, 1e6, "A node is split when its gap is so many times its gain in the last third of its rounds.")
    face_root_patience = Value(6.0, 0, 1e6, "The same at the root.")
    face_hope = Value(10.0, 1, 1e6, "Either is multiplied by this while the moments cost enough to close the gap.")
    fixing_margin = Value(2.0, 0, 1e30, "A variable is fixed if its other value should gain so many times the gap.")
    widest_row_split = Value(3, 0, 1e4, "Likely members of an exactly-one row, up to which each gets a node at once.")
    splitting_penalty = Value(0.1, 1e-6, 1e6, "Its first penalty on any other basis.")
    high_rank = Value(0.33, 0, 1, "Of a basis, from which ADMM solves it again if certification loses much.")
    largest_split = Value(1000, 0, 12_000, "Characters up to which it does.")
    largest_exact = Value(400, 0, 2000, "Characters in a basis on which an exact identity is sought.")
    exact_work = Value(4.0, 0, 1e9, "For solving its relaxations in `explain`. A search for a bound has a tenth.")

    # The engine for other bases.
    moment_steps = Value(9, 1, 1e4, "Of descent, in a round.")
    momentum = Value(0.6, 0, 0.99, "The multipliers move on by this share of their last change.")
    length_by_degree = Value[tuple[float, ...]]((4.0, 2.0, 1.0), 0.01, 100, "Of a character's vector. Low degrees are in more classes.")
    class_penalty = Value(0.15, 1e-6, 100, "At first, over the Gram matrix's mean diagonal.")
    class_penalty_rounds = Value(30.0, 1, 1e6, "It rises with the root of the round over this. A start with multipliers counts as so many.")
    class_penalty_limit = Value(0.4, 1e-6, 100, "Up to this.")
    term_penalty = Value(6.0, 1e-6, 1e4, "Of a local term, on the same scale.")
    column_stiffness = Value(0.1, 0, 100, "The share of the class penalty that a long column feels.")
    row_stiffness = Value(1.2, 0, 4, "A row's steps are divided by this power of its length.")
    moment_settle_steps = Value(40, 20, 1e5, "Of the descent that settles the multipliers.")
    moment_settle_penalty = Value(0.3, 1e-6, 10, "The share of the penalty in that descent.")
    settle_lift = Value(0.3, 0, 100, "Added to the squared length of each axis before it.")
    mean_power = Value(4.0, 0, 20, "Its n-th step weighs about this power of n in the mean.")
    smallest_watched = Value(600, 1, 12_000, "From this size on, Lanczos steps watch the settling.")
    watch_steps = Value(160, 2, 1e4, "Lanczos steps in each look.")
    first_look = Value(34, 1, 1e4, "Descent steps before the first look.")
    steps_to_halve = Value(12.0, 1, 1e4, "Descent steps in which the least eigenvalue should halve.")
    balancing_rank = Value(32, 1, 1e3, "Of the descent that balances the diagonal.")
    balancing_steps = Value(100, 1, 1e5, "In that descent.")
    balancing_rounds = Value(0.7, 0, 100, "The time that settling leaves it, in rounds.")
    loss_share = Value(0.015, 1e-9, 1, "Of the trace, that certification loses in early rounds.")
    first_rank = Value(48, 1, 1e4, "Of the factor.")
    start_noise = Value(0.1, 0, 10, "Added to a start that comes from another solution.")
    unused_direction = Value(0.02, 0, 10, "A direction of less squared length counts as unused.")
    rank_share = Value(0.19, 0, 10, "Of the basis, added to the first rank; later, of the directions in use, kept spare.")
    spare_rank = Value(16, 1, 1e4, "But at least so many are.")

    # Local search. A visit is of one literal.
    first_search_visits = Value(4e6, 0, 1e12, "For a first assignment.")
    search_visits_per_round = Value(4e4, 0, 1e12, "After rounding, for each round of the relaxation.")
    hyperplanes = Value(16, 1, 1e4, "That each rounding tries.")
    most_sweeps = Value(30_000, 10, 1e8, "In one run of annealing.")
    longest_run = Value(1000, 1, 1e8, "Sweeps in a run of a short search.")
    compared_flips = Value(30, 1, 1e4, "Improving flips that clause weighting compares.")
    soft_limits = Value[tuple[float, ...]]((1.0, 300.0, 4.0, 30.0, 1000.0), 1, 1e9, "How many times as heavy a soft clause may get, in turn.")
    flips_per_variable = Value(3000, 1, 1e9, "Before clause weighting restarts.")
    idle_stretches = Value(12, 1, 1e9, "But at most so many stretches, times the number of the round.")
    hard_gains = Value[tuple[float, ...]]((5.0, 1.0, 30.0), 0.01, 1e6, "Of a hard clause, in turn, where all soft ones get heavier together.")
    wandering_heat = Value(0.8, 0, 1e3, "The mean loss that it allows, in light weights for each unit of its heat.")
    largest_preprocessed = Value(200_000, 0, 1e9, "Literals up to which variables are eliminated before a walk.")
# fmt: on


TUNING = Tuning()
VALUES: dict[str, Value] = {n: v for n, v in vars(Tuning).items() if isinstance(v, Value)}


def checked_overrides(given: Iterable[tuple[str, object]]) -> Overrides:
    overrides = dict(given)
    for name in overrides.keys() - VALUES.keys():
        raise InputError(f"{quoted(name)} is no tuning value; fsos_maxsat/tuning.py lists them")
    return tuple(sorted((name, VALUES[name].parsed(value)) for name, value in overrides.items()))


@contextmanager
def tuned(overrides: Overrides) -> Iterator[None]:
    """For this thread, and for those that are started with a copy of its context."""
    token = _overrides.set(overrides + _overrides.get())
    try:
        yield
    finally:
        _overrides.reset(token)
