"""Averaging filters on Z^d: their properties, names and files, and the stencil."""
