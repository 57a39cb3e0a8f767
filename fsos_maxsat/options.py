"""What a user can choose. The commands' flags and the API's keywords have these names."""

from dataclasses import dataclass

from fsos_maxsat.errors import InputError

FORMATS = ("auto", "cnf", "wcnf", "maxcut", "ising", "qubo", "function")
BASES = ("auto", "linear", "pairs", "paper", "full")
BACKENDS = ("engine", "clarabel")
METHODS = ("auto", "gram", "moment", "van-maaren", "van-maaren-halving", "hyperplane")

_LEAST = {
    "seed": 0, "threads": 1, "degree": 1, "basis_size": 1, "low": 0, "high": 1, "polish": 0,
    "max_rounds": 0,
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Options:
    """docs/api.md explains each field."""

    format: str = "auto"
    minsat: bool = False
    time_limit: float | None = 60.0
    memory_limit: int | None = None
    threads: int | None = None
    seed: int = 0
    backend: str = "engine"
    basis: str = "auto"
    degree: int | None = None
    basis_size: int | None = None
    low: int | None = None
    high: int | None = None
    local_terms: bool = True
    converge: bool = False
    max_rounds: int | None = None
    polish: int | None = None
    method: str = "auto"
    local_search: bool = True

    def __post_init__(self) -> None:
        for name, choices in (("format", FORMATS), ("backend", BACKENDS), ("method", METHODS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}")
        for name, least in _LEAST.items():
            if (value := getattr(self, name)) is not None and value < least:
                raise InputError(f"{name.replace('_', ' ')} must be at least {least}")
        if self.time_limit is not None and not self.time_limit >= 0:
            raise InputError("the time limit must be a number of seconds, not negative")
        if self.memory_limit is not None and not self.memory_limit > 0:
            raise InputError("the memory limit must be positive")
        if self.basis != "paper" and {self.degree, self.basis_size, self.low, self.high} != {None}:
            raise InputError("--degree, --basis-size, --low and --high go with --basis paper")
        if self.high is not None and self.high <= (self.low or 0):
            raise InputError("--high must be above --low")

    @property
    def automatic(self) -> bool:
        """Whether any means may be used, or the user asked for one particular relaxation."""
        chosen = (self.basis, self.backend, self.method, self.local_terms)
        return chosen == ("auto", "engine", "auto", True)
