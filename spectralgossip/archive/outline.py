"""What an archive holds, read without its values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralgossip.archive.encoding import decode
from spectralgossip.archive.provenance import read_provenance
from spectralgossip.archive.reading import open_archive
from spectralgossip.archive.schema import COMPLEX_DIM, stated
from spectralgossip.inputs.paths import PathLike


@dataclass(frozen=True)
class VariableOutline:
    """A data variable without its values."""

    sizes: dict[str, int]
    dtype: str
    long_name: str


@dataclass(frozen=True)
class Outline:
    """An archive's kind, attributes, coordinates, variables, bytes once loaded, and origin."""

    kind: str | None
    attrs: dict[str, Any]
    coords: dict[str, np.ndarray]
    variables: dict[str, VariableOutline]
    nbytes: int
    provenance: dict[str, Any]


def read_outline(path: PathLike) -> Outline:
    """The outline of an archive of any kind. It costs the same however large the variables are.

    >>> import spectralgossip as sg
    >>> path = sg.save(sg.simulate("line", n=[2, 4]), "line.nc")
    >>> read_outline(path).variables["simple"].sizes
    {'n': 2, 'v': 9}
    """
    with open_archive(path) as stored:
        labels = decode(stored.drop_vars(list(stored.data_vars)).load())
        corner = decode(stored.isel({dim: slice(1) for dim in stored.dims if dim != COMPLEX_DIM}))
        provenance = read_provenance(stored.attrs)
    variables = {
        str(name): VariableOutline(
            sizes={str(dim): stored.sizes[dim] for dim in array.dims},
            dtype="text" if array.dtype.kind in "SU" else str(array.dtype),
            long_name=str(array.attrs.get("long_name", "")),
        )
        for name, array in corner.data_vars.items()
    }
    coords = {str(name): array.values for name, array in labels.coords.items()}
    return Outline(
        stated(stored, "kind"), labels.attrs, coords, variables, stored.nbytes, provenance
    )
