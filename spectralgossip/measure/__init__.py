"""Numbers out of a field: its moments, radial profile, front and power spectrum, and power laws.

A *field* is a variable over the sites of a lattice or a crystal, or over the nodes of a network. It
may be fresh or loaded, sliced or lazy, and is read a block at a time. Its other dimensions are
kept, and the results are in memory.
"""

from spectralgossip._base.loading import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
