"""Cycles and the periodic solutions of forced models: finding them, and what users ask about them."""
