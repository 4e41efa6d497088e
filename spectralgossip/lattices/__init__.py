"""Lattices and crystals: filters that repeat over Z^d, and finite sets of their sites."""
