"""Integer points from their pairwise distances.

points          `turnpike`, which takes turns between the two searches
backtracking    the exhaustive search, which "auto" and the verdict use too
rrr             the iterative search, for lists on which backtracking is slow
"""
