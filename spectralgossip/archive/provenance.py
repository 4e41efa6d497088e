"""How an archive was made. It belongs to the file, and is not part of the dataset."""

import json
import platform
import sys
from collections.abc import Mapping
from typing import Any

from spectralgossip import __version__

PROVENANCE = "spectralgossip_provenance"

_LIBRARIES = ("numpy", "scipy", "xarray", "netCDF4", "zarr")


def format_provenance(origin: Mapping[str, Any]) -> str:
    """The attribute's text: `origin`, and the versions of the libraries that are in use.

    >>> read_provenance({PROVENANCE: format_provenance({"command": "run"})})
    {'command': 'run', 'versions': {'spectralgossip': ..., 'python': ...}}
    """
    versions = {"spectralgossip": __version__, "python": platform.python_version()}
    versions |= {
        name: sys.modules[name].__version__ for name in _LIBRARIES if sys.modules.get(name)
    }
    return json.dumps({**origin, "versions": versions}, default=_as_plain)


def read_provenance(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The provenance among a file's attributes.

    >>> read_provenance({})
    {}
    """
    return dict(json.loads(attrs.get(PROVENANCE, "{}")))


def _as_plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
