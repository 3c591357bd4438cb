"""Sliders: the explorer of a whole case, and the small form beside one idea."""
