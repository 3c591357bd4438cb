"""Models: reading equations and model files, and checking input."""
