"""Datasets become pictures.

Each function takes a dataset and, if you have one, the ``ax`` to draw on. It returns the Matplotlib
artist, and never calls ``show``. The names are listed in ``__init__.pyi``.
"""

from spectralgossip._base.loading import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__, libraries=["matplotlib.pyplot"])
