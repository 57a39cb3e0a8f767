"""Bounded variable elimination (Een and Biere, 2005), through soft clauses too.

A variable whose soft clauses all want it true can be true unless a hard clause forbids that. Each
of those soft clauses is joined with each such hard clause. The results are split until any two
clash, so that the weight is never paid twice. A gate decides its output either way, so there soft
clauses of both signs can be joined. A pure literal is the case with nothing to join.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.presolve import database as db
from fsos_maxsat.presolve.database import Database
from fsos_maxsat.presolve.gates import find_gate
from fsos_maxsat.presolve.subsumption import subsume_all
from fsos_maxsat.runtime.jit import helper, kernel, wide

# The source of a drafted clause that has been split.
_SPLIT = -3


class Limits(NamedTuple):
    most_work: int
    most_occurrences: int
    longest_resolvent: int
    # Into how many clauses a soft one may turn, and how long each may be if there are several.
    most_pieces: int
    longest_piece: int
    # The new clauses' literals, in per cent of the old ones'.
    literal_growth: int
    # A clause this long is never copied: the gates in it are what cliques and cores are made of.
    long_clause: int


@kernel
def simplify(database: Database, variables: np.ndarray, limits: Limits) -> None:
    for variable in variables:
        subsume_all(database, limits.most_work)
        if database.counts[db.REFUTED] or database.counts[db.WORK] > limits.most_work:
            return
        counts = database.occurrences[variable], database.occurrences[-variable]
        if max(counts) and (not min(counts) or counts[0] + counts[1] <= limits.most_occurrences):
            _eliminate(database, variable, limits)
        database.touched[variable] = False
    subsume_all(database, limits.most_work)


@kernel
def rebuild(stack: np.ndarray, values: np.ndarray) -> None:
    """Gives the eliminated variables their values, the last first."""
    end = len(stack)
    while end:
        mending, start, satisfied = stack[end - 1], end - 2 - stack[end - 2], False
        for literal in stack[start : end - 2]:
            satisfied |= values[abs(literal)] == (literal > 0)
        if not satisfied:
            values[abs(mending)] = mending > 0
        end = start


@helper
def _eliminate(database: Database, variable: int, limits: Limits) -> None:
    own = database.sides[0][: db.gather(database, variable, database.sides[0])]
    opposite = database.sides[1][: db.gather(database, -variable, database.sides[1])]
    gate = find_gate(database, variable, own, opposite)
    own_soft, opposite_soft = _has_soft(database, own, gate), _has_soft(database, opposite, gate)
    wanted = variable
    if opposite_soft or (not own_soft and len(own) < len(opposite)):
        wanted, own, opposite = -variable, opposite, own
    possible = gate or not (own_soft and opposite_soft)
    if possible and _draft(database, wanted, own, opposite, limits):
        _commit(database, wanted, own, opposite)
    for clauses in (own, opposite):
        for clause in clauses:
            database.in_gate[clause] = False


@helper
def _has_soft(database: Database, clauses: np.ndarray, gate: bool) -> bool:
    """Without a gate, all the hard ones are marked to stand in for it."""
    found = False
    for clause in clauses:
        found |= database.sources[clause] != db.HARD
        if not gate:
            database.in_gate[clause] = database.sources[clause] == db.HARD
    return found


@helper
def _draft(
    database: Database, wanted: int, own: np.ndarray, opposite: np.ndarray, limits: Limits
) -> bool:
    """The clauses that would take the place of the variable's. False if they are too many."""
    counts, spare, entries, longest = database.counts, 0, 0, limits.longest_resolvent
    spare_long = 0
    for clauses in (own, opposite):
        for clause in clauses:
            size = database.starts[clause + 1] - database.starts[clause]
            spare_long += size >= limits.long_clause
            spare, entries, longest = spare + 1, entries + size, max(longest, size)
    spare_long = spare_long or spare
    counts[db.DRAFTED], entries = 0, entries * limits.literal_growth // 100 + 2 * spare
    for clause in own:
        for other in opposite if database.sources[clause] == db.HARD else opposite[:0]:
            if database.sources[other] == db.HARD and (
                database.in_gate[clause] or database.in_gate[other]
            ):
                size = _join(database, wide(db.HARD), wide(clause), wide(other), wanted)
                spare, spare_long = (
                    spare - (size >= 0),
                    spare_long - (size >= limits.long_clause),
                )
                if spare < 0 or spare_long < 0 or size > longest:
                    return False
    for soft, forcing, literal in ((own, opposite, wanted), (opposite, own, -wanted)):
        for clause in soft:
            if database.sources[clause] != db.HARD:
                spare -= _pieces(database, wide(clause), forcing, literal, len(soft) > 1, limits)
                if spare < 0:
                    return False
    return counts[db.DRAFTED] <= entries + 2 and db.has_room(database, counts[db.DRAFTED])


@helper
def _join(database: Database, source: int, clause: int, other: int, literal: int) -> int:
    """Drafts their resolvent on a literal of the first. Returns its size, -1 for a tautology, and a
    huge number if there is no room."""
    draft, start = database.draft, database.counts[db.DRAFTED]
    first, second = (
        database.literals[db.span(database, clause)],
        database.literals[db.span(database, other)],
    )
    if start + len(first) + len(second) + 2 > db.DRAFT_SIZE:
        return 2**40
    end, tautology = start + 2, False
    db.mark(database, first, wide(1))
    for each in first:
        draft[end] = each
        end += each != literal
    for each in second:
        draft[end] = each
        end += each != -literal and not database.marks[each]
        tautology |= each != -literal and database.marks[-each] > 0
    db.mark(database, first, wide(0))
    if tautology:
        return -1
    draft[start], draft[start + 1], database.counts[db.DRAFTED] = source, end - start - 2, end
    return end - start - 2


@helper
def _pieces(
    database: Database,
    soft: int,
    forcing: np.ndarray,
    literal: int,
    is_implied: bool,
    limits: Limits,
) -> int:
    """Drafts the clauses that take a soft one's weight. Returns their number, or a huge one."""
    counts, draft, count, longest = database.counts, database.draft, 0, 0
    for number in range(len(forcing)):
        if not database.in_gate[forcing[number]]:
            continue
        first = counts[db.DRAFTED]
        if _join(database, soft, soft, wide(forcing[number]), literal) > db.DRAFT_SIZE:
            return 2**40
        for earlier in forcing[:number]:
            piece, end = first, counts[db.DRAFTED]
            while piece < end and database.in_gate[earlier]:
                if draft[piece] != _SPLIT and not _split(database, piece, wide(earlier), -literal):
                    return 2**40
                piece += 2 + draft[piece + 1]
        while first < counts[db.DRAFTED]:
            if draft[first] != _SPLIT:
                count, longest = count + 1, max(longest, draft[first + 1])
            first += 2 + draft[first + 1]
        # A longer clause would hide from squares what they can now see. One that is too long for
        # them would be relaxed again by cores, without the clauses that imply its literal.
        size = database.starts[soft + 1] - database.starts[soft]
        if (
            count > limits.most_pieces
            or 1 < size < longest
            or (is_implied and size < limits.long_clause <= longest)
            or (count > 1 and longest > limits.longest_piece)
        ):
            return 2**40
    return count


@helper
def _split(database: Database, piece: int, earlier: int, omitted: int) -> bool:
    """Into clauses that are falsified where the piece is and the earlier clause is not."""
    counts, draft, marks = database.counts, database.draft, database.marks
    own, others = (
        draft[piece + 2 : piece + 2 + draft[piece + 1]],
        database.literals[db.span(database, earlier)],
    )
    if counts[db.DRAFTED] + len(others) * (len(own) + len(others) + 2) > db.DRAFT_SIZE // 8:
        return False
    db.mark(database, own, wide(1))
    clashes = False
    for literal in others:
        clashes |= marks[-literal] > 0
    for number in range(0 if clashes else len(others)):
        if others[number] != omitted and not marks[others[number]]:
            start = counts[db.DRAFTED]
            end = start + 2
            for literal in own:
                draft[end] = literal
                end += 1
            for literal in others[:number]:
                draft[end] = literal
                end += literal != omitted and not marks[literal]
            draft[start], draft[start + 1], draft[end] = (
                draft[piece],
                end - start - 1,
                -others[number],
            )
            counts[db.DRAFTED] = end + 1
    if not clashes:
        draft[piece] = _SPLIT
    db.mark(database, own, wide(0))
    return True


@helper
def _commit(database: Database, wanted: int, own: np.ndarray, opposite: np.ndarray) -> None:
    """The wanted literal will be true, unless that falsifies a hard clause."""
    draft, start = database.draft, 0
    for clause in opposite:
        if database.sources[clause] == db.HARD:
            _push(database, database.literals[db.span(database, wide(clause))], -wanted)
    _push(database, database.literals[:0], wanted)
    for clauses in (own, opposite):
        for clause in clauses:
            db.remove(database, wide(clause))
    while start < database.counts[db.DRAFTED]:
        end = start + 2 + draft[start + 1]
        satisfied = False
        for literal in draft[start + 2 : end]:
            satisfied |= database.values[literal] > 0
        if draft[start] != _SPLIT and not satisfied:
            db.add(database, wide(draft[start]), draft[start + 2 : end], wide(0))
        start = end


@helper
def _push(database: Database, literals: np.ndarray, mending: int) -> None:
    stack, start = database.stack, database.counts[db.STACKED]
    for number in range(len(literals)):
        stack[start + number] = literals[number]
    stack[start + len(literals)], stack[start + len(literals) + 1] = len(literals), mending
    database.counts[db.STACKED] += len(literals) + 2
