"""The polynomials of gossip iterations, on plain arrays. Nothing here knows a lattice."""
