"""Sizes past which input is refused. docs/formats.md lists them for users."""

FILE_BYTES = 2**30
VARIABLE_NUMBER = 10**8
CLAUSE_LENGTH = 10**6
NUMBER_DIGITS = 100
CYCLIC_ORDER = 2**20
FUNCTION_VARIABLES = 10**6
TABLE_ENTRIES = 2**16
# MIN-SAT, or a negative weight, turns a clause of k literals into k clauses.
SATISFIED_LITERALS = 5 * 10**7
BASIS_SIZE = 12_000
