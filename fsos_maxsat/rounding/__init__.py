"""From a relaxation to an assignment, and local search from there."""
