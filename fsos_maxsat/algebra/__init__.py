"""Groups, characters and sparse functions. Knows nothing of clauses."""
