"""The provers that write derivations: cores from a SAT solver, from propagation, or from an LP."""
