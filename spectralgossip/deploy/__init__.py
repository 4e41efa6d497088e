"""Gossip on nodes that really run apart.

`programs` computes, once, all that each node must know. A `Node` runs one `Program` over any
transport, with the same algorithm code as the simulation, and imports no SciPy, xarray or Numba.
An `Averager` does both over MPI or ``torch.distributed``, and `mpi_average` is one call of it.
"""

from spectralgossip._base.loading import lazy_names

__getattr__, __dir__, __all__ = lazy_names(
    __name__, __file__, light=["Averager", "Node", "Program", "mpi_average"]
)
