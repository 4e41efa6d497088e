"""n rounds of gossip as a linear operator, for solvers and optimisers."""
