"""Algorithms on Poisson clocks, in which one edge is active at a time."""
