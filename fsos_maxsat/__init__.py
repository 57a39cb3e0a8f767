"""Certified lower bounds for MAX-SAT, and for functions on finite abelian groups.

The names in `__all__` are the public API. Everything in the subpackages is internal.
"""

from importlib import import_module as _import_module

# Five verbs share their names with subpackages. Python binds a subpackage to its name when it is
# first imported, so they are imported here, before the verbs take those names for good.
for _subpackage in ("batch", "certify", "fourier", "sdp", "verify"):
    _import_module(f"{__name__}.{_subpackage}")

from fsos_maxsat.api import (  # noqa: E402
    BatchSummary,
    InputError,
    Progress,
    Result,
    Verdict,
    batch,
    bound,
    certify,
    fourier,
    round,
    sdp,
    select,
    solve,
    verify,
)

__version__ = "1.0.0"
__all__ = [
    "BatchSummary",
    "InputError",
    "Progress",
    "Result",
    "Verdict",
    "batch",
    "bound",
    "certify",
    "fourier",
    "round",
    "sdp",
    "select",
    "solve",
    "verify",
]
