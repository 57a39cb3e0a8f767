"""The tree: propagation, parts, branching, and the best proof so far.

It reaches the provers through their protocol, and knows nothing of how they work.
"""
