"""Simulation: generated kernels, orbits of the map, sweeps and the Caputo solver."""
