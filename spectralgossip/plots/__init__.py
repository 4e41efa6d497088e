"""Datasets become pictures.

Each function takes a dataset and, if you have one, the ``ax`` to draw on. It returns the Matplotlib
artist, and never calls ``show``. The names are listed in ``__init__.pyi``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
