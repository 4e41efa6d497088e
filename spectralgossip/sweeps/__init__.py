"""Sweeps that outgrow memory: recipes, streaming, resuming and clusters."""
