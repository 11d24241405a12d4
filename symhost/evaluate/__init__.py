"""The single crossing from sympy to numbers: one code generator, and back ends for arrays, balls and intervals."""
