"""What the text of a CNF or WCNF file shows at a glance, before it is read."""

import re

_HEADER = re.compile(r"\A(?:[^\S\n]*+(?:[cC#].*+)?+\n)*+[^\S\n]*+[pP]\s++(\w*)")
# A clause begins a line or follows a 0. Both patterns start with a literal, which is fast.
_MINUS_AT_LINE_START = re.compile(r"\n[^\S\n]*+-")
_MINUS_AFTER_ZERO = re.compile(r"0(?<![0-9]0)0*+[^\S\n]++-")


def has_hard_marks(text: str) -> bool:
    return re.search(r"^[^\S\n]*+[hH]\s", text, re.MULTILINE) is not None


def weighted_by_content(text: str) -> bool | None:
    """Whether a file without a header has weights, where its lines leave little doubt."""
    if has_hard_marks(text) or re.search(r"^[^\S\n]*+-?[0-9]*+\.[0-9]", text, re.MULTILINE):
        return True
    return False if re.search(r"^[^\S\n]*+-[0-9]", text, re.MULTILINE) else None


def may_be_negative(text: str, weighted: bool | None) -> bool:
    """False only if no weight is negative. A header overrules `weighted`, as in the reader."""
    if header := _HEADER.match(text):
        weighted = header[1].lower() != "cnf"
    if weighted is False:
        return False
    first = re.match(r"\s*+-", text)
    return bool(first or _MINUS_AT_LINE_START.search(text) or _MINUS_AFTER_ZERO.search(text))
