"""Finite networks: graphs, gossip weights, spectra, and the sparse iteration."""
