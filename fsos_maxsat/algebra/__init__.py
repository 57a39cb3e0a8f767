"""Groups, characters, sparse functions and Gram matrices. Knows nothing of clauses."""
