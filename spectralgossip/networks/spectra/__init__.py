"""The eigenvalues of a network's gossip matrix, exact or estimated."""
