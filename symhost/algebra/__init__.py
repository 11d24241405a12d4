"""Exact algebra in polynomial rings: normal forms, short forms and signs. No `solve`, no `simplify`."""
