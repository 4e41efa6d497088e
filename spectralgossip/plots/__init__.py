"""Pictures of datasets, drawn with Matplotlib.

`overview` draws a whole figure for any dataset, and `save_figure` writes it. The other functions
are single panels: each takes a dataset and an optional ``ax``, and returns the Matplotlib artist.
None calls ``show``.
"""

from spectralgossip._base.loading import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__, libraries=["matplotlib.pyplot"])
