"""CNF and WCNF as people have them, normalised for python-sat's parser.

python-sat gets one clause a line, without its weight: it would round or refuse large and
decimal ones. Stretches of the file that are already clean skip the walk over their tokens.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from pysat.formula import CNF

from fsos_maxsat.errors import InputError, quoted
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.numbers import Number, parse_number, parse_whole
from fsos_maxsat.problems.problem import CubeProblemBuilder
from fsos_maxsat.problems.rows import Rows

_STRETCH = 2**18
# Eight digits keep a literal within the limit on variables.
_CLAUSE = r"(?:-?[1-9][0-9]{0,7} ){1,1000}0$"
_UNCLEAN_CNF = re.compile(rf"^(?!{_CLAUSE}|\Z)", re.MULTILINE)
_UNCLEAN_WCNF = re.compile(rf"^(?!(?:h|[0-9]{{1,18}}) {_CLAUSE}|\Z)", re.MULTILINE)
_CONTENT_LINE = re.compile(r"^[^\S\n]*+([^cC#\s].*)", re.MULTILINE)
_LITERAL = re.compile(r"[-+]?[0-9]+")
_TOKEN = re.compile(r"\S+")


def read_dimacs(text: str, name: str, weighted: bool | None) -> CubeProblemBuilder:
    """`weighted` is what the user or the file's suffix says; a header overrules it."""
    reader = _Reader(name, weighted)
    try:
        reader.read(text)
    except InputError as error:
        raise InputError(error.cause, name, reader.line) from None
    return reader.builder


class _Reader:
    def __init__(self, name: str, weighted: bool | None) -> None:
        self.name, self.weighted = name, weighted
        self.builder = CubeProblemBuilder("maxsat")
        self.warn = self.builder.warnings.append
        self.line = 1
        self.top: Number | None = None
        # Until the last clause it is not known whether a top of 1 or less marks anything.
        self.low_top: Number | None = None
        # The first line with an empty clause, hard (True) and soft, and with a negative weight.
        self.empty_lines: dict[bool, int] = {}
        self.negative_line: int | None = None
        self.has_hard_marks = False
        self.declared_clauses: int | None = None
        self.clause_count = 0
        self.largest_variable = 0
        self.ended = False
        self.weight_of = lru_cache(maxsize=2**12)(self._parse_weight)
        # The clause being read, which may span lines. A weight of None means hard.
        self.literals: list[str] | None = None
        self.weight: Number | None = 1
        self.clauses: list[str] = []
        self.weights: list[Number | None] = []

    def read(self, text: str) -> None:
        first_line = 1
        for stretch in _stretches(text):
            if self._is_clean(stretch):
                self._take_clean(stretch)
            else:
                self._take_lines(stretch, first_line)
            self._flush()
            first_line += stretch.count("\n")
        self._close_last_clause()
        if self.low_top is not None:
            self._apply_low_top()
        if self.declared_clauses is None:
            self._check_without_header()
        else:
            self._compare_with_header(self.declared_clauses)
        if True in self.empty_lines:
            self.warn(
                f"line {self.empty_lines[True]}: an empty hard clause makes the problem "
                "infeasible; 0 ends a clause, so variables must be counted from 1"
            )

    def _is_clean(self, stretch: str) -> bool:
        if self.weighted is None or self.literals is not None or self.ended:
            return False
        return (_UNCLEAN_WCNF if self.weighted else _UNCLEAN_CNF).search(stretch) is None

    def _take_clean(self, stretch: str) -> None:
        lines = stretch.splitlines()
        if self.weighted:
            halves = [line.partition(" ") for line in lines]
            self.weights = [self.weight_of(weight) for weight, _, _ in halves]
            self.clauses = [clause for _, _, clause in halves]
        else:
            self.weights, self.clauses = [1] * len(lines), lines
        self.clause_count += len(lines)

    def _take_lines(self, stretch: str, first_line: int) -> None:
        position = 0
        for match in _CONTENT_LINE.finditer(stretch):
            first_line += stretch.count("\n", position, match.start())
            position, self.line = match.start(), first_line
            self._take_line(match[1])

    def _take_line(self, line: str) -> None:
        if self.ended:
            if line.strip() != "0":
                raise InputError("text follows the % that ends the formula")
        elif line.strip() == "%":
            self.ended = True
        elif re.match(r"[pP]\s", line):
            self._take_header(line.lower().split(maxsplit=5))
        elif line[0] in "xX":
            raise InputError("XOR clauses are not read; encode them as ordinary clauses")
        else:
            for token in _TOKEN.finditer(line):
                if token[0] in ("c", "C") and self.literals is None:
                    break
                self._take_token(token[0])

    def _take_header(self, fields: list[str]) -> None:
        if self.declared_clauses is not None or self.clause_count or self.literals is not None:
            raise InputError("a header must come once, before the clauses")
        if (fields[1:2], len(fields)) not in ((["cnf"], 4), (["wcnf"], 4), (["wcnf"], 5)):
            raise InputError("expected 'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES TOP'")
        self.weighted = fields[1] == "wcnf"
        self.builder.declared_variables = parse_whole(
            fields[2], "number of variables", 0, limits.VARIABLE_NUMBER
        )
        self.declared_clauses = parse_whole(fields[3], "number of clauses", 0, 2**63)
        if len(fields) == 5:
            top = parse_number(fields[4], "weight")
            self.top, self.low_top = (top, None) if top > 1 else (None, top)

    def _take_token(self, token: str) -> None:
        if self.literals is None:
            self._begin_clause(token)
            if self.weighted:
                return
        assert self.literals is not None
        if token == "-":
            raise InputError("a minus sign without a variable: is the file cut short?")
        if not _LITERAL.fullmatch(token):
            raise InputError(f"{quoted(token)} is not a literal")
        literal = parse_whole(token, "literal", -limits.VARIABLE_NUMBER, limits.VARIABLE_NUMBER)
        if literal == 0:
            self._end_clause()
        elif len(self.literals) < limits.CLAUSE_LENGTH:
            self.literals.append(str(literal))
        else:
            raise InputError(f"a clause passes the limit of {limits.CLAUSE_LENGTH:,} literals")

    def _begin_clause(self, token: str) -> None:
        if self.declared_clauses is None and not self.clause_count:
            if token not in ("h", "H") and token[0] not in "+-.0123456789":
                raise InputError(f"not a DIMACS file: it begins with {quoted(token)}")
            if self.weighted is None:
                raise InputError(
                    "no header, and each line's first number could be a weight or a literal; "
                    "say which with --format wcnf or --format cnf"
                )
        self.literals = []
        self.weight = self.weight_of(token) if self.weighted else 1

    def _parse_weight(self, token: str) -> Number | None:
        if token in ("h", "H"):
            self.has_hard_marks = True
            return None
        weight = parse_number(token, "weight")
        if weight < 0:
            self.negative_line = self.negative_line or self.line
        return None if self.top is not None and weight >= self.top else weight

    def _end_clause(self) -> None:
        if not self.literals:
            self.empty_lines.setdefault(self.weight is None, self.line)
        self.clauses.append(" ".join([*(self.literals or []), "0"]))
        self.weights.append(self.weight)
        self.clause_count += 1
        self.literals = None

    def _flush(self) -> None:
        if not self.clauses:
            return
        parsed = CNF(from_string="\n".join(self.clauses) + "\n")
        rows = Rows.of(parsed.clauses)
        hard = np.array([weight is None for weight in self.weights])
        self.builder.hard.append(rows.where(hard))
        self.builder.soft.append(rows.where(~hard))
        self.builder.soft_weights += [weight for weight in self.weights if weight is not None]
        self.largest_variable = max(self.largest_variable, np.abs(rows.literals).max(initial=0))
        self.clauses, self.weights = [], []

    def _close_last_clause(self) -> None:
        if self.literals is None:
            return
        if not self.literals or self.clause_count + 1 != self.declared_clauses:
            raise InputError("the last clause has no closing 0: is the file cut short?")
        self._end_clause()
        self._flush()
        self.warn("the last clause has no closing 0")

    def _apply_low_top(self) -> None:
        """The Evaluations' frb files have the top 1 and the weights 1 and 61, all meant soft."""
        builder = self.builder
        if any(weight != self.low_top for weight in builder.soft_weights):
            self.warn(
                f"the header's top weight is {self.low_top} and the file has other weights, "
                "so the top marks no clause as hard"
            )
            return
        builder.hard, builder.soft, builder.soft_weights = builder.hard + builder.soft, [], []
        self.empty_lines = {True: min(self.empty_lines.values())} if self.empty_lines else {}

    def _check_without_header(self) -> None:
        # Since 2022 WCNF has no header, so a formula without clauses is an empty file.
        if not self.clause_count and not self.weighted:
            raise InputError("no header and no clause: the file is empty or all comments")
        if not self.clause_count:
            self.warn("the file has no clauses")
        if self.negative_line and not self.has_hard_marks:
            self.warn(
                f"line {self.negative_line}: read as a negative weight; "
                "if the file has no weights, give --format cnf"
            )

    def _compare_with_header(self, declared: int) -> None:
        if (found := self.clause_count) != declared:
            verdict = "it may be cut short" if found < declared else "all were read"
            self.warn(f"the header declares {declared} clauses and the file has {found}: {verdict}")
        if self.largest_variable > self.builder.declared_variables:
            self.warn(
                f"the header declares {self.builder.declared_variables} variables and the "
                f"file uses variable {self.largest_variable}"
            )


def _stretches(text: str) -> Iterator[str]:
    """Runs of whole lines. The first ends with the first line that is no comment."""
    first = _CONTENT_LINE.search(text)
    start, reach = 0, first.end() if first else 0
    while start < len(text):
        end = text.find("\n", reach) + 1 or len(text)
        yield text[start:end]
        start, reach = end, end + _STRETCH
