"""Plain SAT calls. Without assumptions the solver's clauses are short, so it is far faster."""

from collections.abc import Iterator

from fsos_maxsat.provers.cores.session import Session


def of_hard_clauses(session: Session) -> Iterator[None]:
    """A feasible point, or a proof that there is none."""
    if (yield from session.avoid([])):
        session.offer_model()


def of_all_clauses(session: Session) -> Iterator[None]:
    """A point that pays for nothing, or a proof that the lightest weight must be paid."""
    session.relax_all()
    if weights := session.rewriting.weights:
        session.harden(list(weights), session.rewriting.settled + min(weights.values()))
    yield from of_hard_clauses(session)
