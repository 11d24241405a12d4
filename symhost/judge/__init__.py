"""A second opinion on each verdict, from the declared equations, finite differences and mpmath.

It imports nothing of the algebra, the prover, the compiled formulas or the search, so it cannot share their faults.
"""
