"""The ways to turn a subproblem into a checked bound, their protocol, and the choice among them."""
