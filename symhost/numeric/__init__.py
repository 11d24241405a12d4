"""Numbers: equilibria and roots at given values, stability maps, thresholds and boundaries."""
