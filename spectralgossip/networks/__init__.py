"""Finite networks: their edges, gossip weights, generators and spectra."""
