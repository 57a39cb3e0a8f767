"""Formats that users bring and that are not read, so that a refusal can name them.

Only a file that no reader accepts is looked at, so a likeness never costs a readable file.
"""

import re

from fsos_maxsat.errors import InputError

_HEAD = 2**16
_ENCODE = "encode it as WCNF"
# WBO extends OPB, so it comes first.
_SIGNS = (
    (
        "WBO (weighted Boolean optimisation)",
        r"^\*.*#soft=|^ *soft *: *\d* *;|^ *\[ *\d+ *\] *[-+]?\d+ +~?x\d",
        _ENCODE,
    ),
    (
        "OPB (pseudo-Boolean)",
        r"^\* *#variable=|^ *(?:min|max) *:(?: *[-+]?\d+[ *]+~?x\d| *;)|^ *[-+]?\d+[ *]+~?x\d.*=",
        _ENCODE,
    ),
    (
        "QPLIB",
        r"^ *[LDCQ][CBMIG][NBLDCQ]\b.*\n(?: *(?:[!%#].*)?\n)* *(?i:m(?:in|ax)imi[sz]e)\b",
        "if it is a QUBO, write it as an edge list and give --format qubo",
    ),
    (
        "OR-Library",
        r"\A\s*+\d+ *+\n *+\d+ +\d+ *+\n *+\d+ +\d+ +[-+]?\d",
        "save one problem without the first line, and give --format qubo-symmetric --maximise",
    ),
)


def foreign_format(text: str, name: str) -> InputError | None:
    head = text[:_HEAD].replace("\t", " ")
    for title, sign, advice in _SIGNS:
        if match := re.search(sign, head, re.MULTILINE):
            line = head.count("\n", 0, match.start()) + 1
            return InputError(
                f"this is the {title} format, which is not read; {advice}", name, line
            )
    return None
