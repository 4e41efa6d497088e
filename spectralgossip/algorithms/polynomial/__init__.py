"""Algorithms whose iterate is a polynomial of W, and which therefore also run in Fourier space."""
