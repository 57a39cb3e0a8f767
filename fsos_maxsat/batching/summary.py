"""What a batch reports as it goes, and at its end."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class BatchSummary:
    """Counts are over the files asked for, whether this run or an earlier one did them."""

    results: str
    files: int
    # Rows that an earlier run had written, and files whose earlier rows no longer apply.
    reused: int = 0
    changed: int = 0
    optimal: int = 0
    bounded: int = 0
    infeasible: int = 0
    errors: int = 0
    contradictions: tuple[str, ...] = ()
    seconds: float = 0.0
    # The times of the files that were closed, for a cactus plot.
    closing_seconds: tuple[float, ...] = field(default=(), repr=False)

    @property
    def finished(self) -> int:
        return self.optimal + self.bounded + self.infeasible + self.errors
