"""The fast list decoder: `reference.py`, with all paths of the list in one vector.

No path is ever copied: a finished node hands its parent a permutation, which the parent applies as
it reads its own LLRs and its left child's partial sums. Where a list is narrower than a vector,
the lanes form groups, and each group decodes a frame of its own.
"""
