"""Analysis: equilibria, stability, thresholds, normal forms and attractors."""
