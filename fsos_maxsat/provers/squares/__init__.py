"""The sum of squares as a prover: which bases to solve, for how long, and when to certify."""
