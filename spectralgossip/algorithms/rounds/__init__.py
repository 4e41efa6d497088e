"""Algorithms in synchronous rounds that are not polynomials of W."""
