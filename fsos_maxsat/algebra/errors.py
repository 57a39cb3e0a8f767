"""The refusal that comes before a computation too large to finish."""


class TooLargeError(ValueError):
    """The work asked for would exhaust memory. Its text says what to change."""


def require_memory(needed: float, available: float, work: str, advice: str) -> None:
    if needed > available:
        raise TooLargeError(
            f"{work} would need about {needed / 2**30:,.1f} GB, "
            f"and the memory limit is {available / 2**30:,.1f} GB; {advice}"
        )
