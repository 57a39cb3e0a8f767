"""Good points: rounding from a relaxation, local search, SAT repair, and the incumbent."""
