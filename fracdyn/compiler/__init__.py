"""Turning plain arithmetic into machine code that works on many orbits at once."""
