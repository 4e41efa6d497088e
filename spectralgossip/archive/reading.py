"""Opening an archive of either format, and making sure that it is one of ours."""

import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, check_path, exists, quoted_path
from spectralgossip.archive import netcdf
from spectralgossip.archive.damage import (
    READ_ERRORS,
    DamagedArchiveError,
    damage_error,
    reporting_damage,
)
from spectralgossip.archive.destinations import DIGESTS_GROUP, format_of, require_extra
from spectralgossip.archive.encoding import decode
from spectralgossip.archive.schema import (
    COMPLEX_DIM,
    FORMAT_VERSION,
    read_provenance,
    text_attribute,
)
from spectralgossip.archive.verification import (
    LAYOUT_HAS_CHANGED,
    ExpectedDigests,
    VerifiedArray,
    describe_change,
    expected_digests,
    layout_matches,
    mark_corrupt,
)
from spectralgossip.archive.watchdog import heartbeat

ORDER_ATTRIBUTE = "spectralgossip_order"
"""The attribute that lists the variables, where the file does not keep their order itself."""


@contextmanager
def open_archive(path: PathLike, *, verify: bool = True) -> Iterator[xr.Dataset]:
    """Open an archive lazily, in its stored form. Errors in the block are reported as damage.

    With `verify`, whatever is read is compared with its digests, and a change gives a warning.
    """
    with reporting_damage(path), open_stored(path) as stored:
        expected, _ = begin_verifying(path, stored) if verify else ({}, None)
        yield with_values(
            stored,
            {
                name: VerifiedArray(path, each.variable, each).to_lazy()
                for name, each in expected.items()
            },
        )


@contextmanager
def open_lazily(path: PathLike, *, verify: bool = True) -> Iterator[xr.Dataset]:
    """Open an archive as the dataset that was saved. Real values are read only once selected."""
    with open_archive(path, verify=verify) as stored:
        yield decode(stored)


def with_values(stored: xr.Dataset, arrays: Mapping[str, Any]) -> xr.Dataset:
    """`stored`, with these arrays in place of the values of some variables."""
    old = stored.variables
    return stored.assign(
        {name: xr.Variable(old[name].dims, data, old[name].attrs) for name, data in arrays.items()}
    )


def begin_verifying(
    path: PathLike, stored: xr.Dataset
) -> tuple[dict[str, ExpectedDigests], str | None]:
    """Read an archive's digests, and check its layout against them.

    Returns:
        The finest digests of each variable, which are none if the archive has none; and, if the
        archive as a whole is corrupt, the token from `mark_corrupt`, which has warned of it.
    """
    try:
        with reporting_damage(path):
            digests = read_digests(stored)
    except DamagedArchiveError:
        return {}, mark_corrupt(path, "they can't be read")
    if digests is None:
        return {}, None
    cause = _change_of_layout(path, stored, digests)
    finest = {name: tables[0] for name, tables in expected_digests(path, stored, digests).items()}
    return finest, mark_corrupt(path, cause) if cause else None


def inspect_archive(path: PathLike) -> int:
    """Read all of an archive, and return how many digests match. Any other outcome is an error."""
    with reporting_damage(path), open_stored(path) as stored:
        file = check_path(path)
        if (digests := read_digests(stored)) is None:
            raise DamagedArchiveError(
                f"{quoted_path(path)} has no digests, which happens if another program rewrites "
                "it: if you trust its values, convert it, which gives it new ones."
            )
        cause = None
        if is_store(file):
            cause = backend(is_zarr=True).stale_metadata(file, ".zarray", ".zattrs")
        if cause := cause or _describe_changes(path, stored, stored.data_vars, digests):
            raise damage_error(path, cause)
        return 1 + sum(
            len(each[0].table) for each in expected_digests(path, stored, digests).values()
        )


def archive_state(path: PathLike) -> tuple[str, str]:
    """The outcome of `inspect_archive`, as the state and the message of an ``ArchiveStatus``."""
    try:
        return "whole", f"{inspect_archive(path):,} digests match"
    except DamagedArchiveError as error:
        return "damaged", str(error)
    except InputError as error:
        return "unchecked", str(error)


def raise_if_damaged(path: PathLike, stored: xr.Dataset, names: Iterable[Hashable]) -> None:
    """Refuse to copy a change in these variables, which the copy's new digests would hide."""
    with reporting_damage(path):
        digests = read_digests(stored)
        if digests is not None and (cause := _describe_changes(path, stored, names, digests)):
            remedy = "If you edited it on purpose, add --no-verify."
            raise DamagedArchiveError(f"{damage_error(path, cause)} {remedy}")


def _describe_changes(
    path: PathLike, stored: xr.Dataset, names: Iterable[Hashable], digests: xr.Dataset
) -> str:
    """Say where these variables, or the layout, differ from the digests. Empty if nowhere."""
    expected = expected_digests(path, stored, digests)
    changes = (describe_change(expected[name]) for name in map(str, names) if name in expected)
    return _change_of_layout(path, stored, digests) or "; ".join(filter(None, changes))


def _change_of_layout(path: PathLike, stored: xr.Dataset, digests: xr.Dataset) -> str | None:
    if not layout_matches(stored, digests):
        return LAYOUT_HAS_CHANGED
    # The same bytes under another type have the same digests. A store keeps each type twice.
    if is_store(check_path(path)):
        with suppress(*READ_ERRORS):
            cause: str | None = backend(is_zarr=True).stale_metadata(check_path(path), ".zarray")
            return cause
    return None


def open_stored(path: PathLike) -> xr.Dataset:
    """An archive as it is stored, for the caller to close. Nothing that is read is verified."""
    with reporting_damage(path):
        opened, digests_reader = open_any(check_path(path))
        heartbeat()
        try:
            _check_ours(opened, path)
            _check_every_array(opened, path)
            stored = _in_saved_order(opened)
            stored.encoding[DIGESTS_GROUP] = digests_reader
            _check_every_chunk(stored, path)
        except BaseException:
            opened.close()
            raise
    stored.set_close(opened.close)
    return stored


def open_any(path: Path) -> tuple[xr.Dataset, Callable[[], xr.Dataset | None]]:
    """Open a NetCDF file or a Zarr store, whether or not it is one of our archives."""
    if not exists(path):
        raise InputError(f"there is no file {quoted_path(path)}: check the name and the folder.")
    if is_store(path) and not exists(path / ".zgroup"):
        if exists(path / DIGESTS_GROUP):
            raise damage_error(path, "its .zgroup is missing")
        if exists(path / "zarr.json"):
            raise InputError(
                f"{quoted_path(path)} is a Zarr store of format 3, and an archive has format 2: "
                "read it with xarray.open_dataset, and write it with spectralgossip.save."
            )
        raise _not_ours(path)
    reader = backend(is_zarr=is_store(path))
    heartbeat()  # Importing a backend is slow, and is not the file's fault.
    reader.require_openable(path)
    return reader.open_dataset(path)


def read_digests(stored: xr.Dataset) -> xr.Dataset | None:
    """The digests of an archive that `open_stored` has open, or None if it has none."""
    digests: xr.Dataset | None = stored.encoding[DIGESTS_GROUP]()
    return digests


def backend(*, is_zarr: bool) -> ModuleType:
    """The module that handles a format. Zarr is optional, so it is imported only when needed."""
    if not is_zarr:
        return netcdf
    require_extra("a Zarr archive", "zarr")
    from spectralgossip.archive import zarr_store

    return zarr_store


def is_store(path: Path) -> bool:
    """Whether `path` is a Zarr store, and not a NetCDF file."""
    return path.is_dir() and (format_of(path) == "zarr" or exists(path / ".zgroup"))


def _check_ours(stored: xr.Dataset, path: PathLike) -> None:
    version = stored.attrs.get("format_version")
    if not isinstance(version, Integral) or "spectralgossip_version" not in stored.attrs:
        if (check_path(path) / DIGESTS_GROUP).is_dir():
            raise damage_error(path, "its attributes are missing")
        raise _not_ours(path)
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{quoted_path(path)} has format version {version}, newer than the "
            f"{FORMAT_VERSION} that this release reads: upgrade spectralgossip."
        )


def _check_every_array(stored: xr.Dataset, path: PathLike) -> None:
    """Refuse a store that has lost an array, unless another program wrote it, without digests."""
    lost = [name for name in _saved_order(stored) if name not in stored.variables]
    if lost and (check_path(path) / DIGESTS_GROUP).is_dir():
        raise damage_error(path, f"it has lost {', '.join(lost)}")


def _check_every_chunk(stored: xr.Dataset, path: PathLike) -> None:
    """Refuse a store that has lost a chunk.

    Other programs leave out a chunk that is all fill values, so the digests have to decide.
    """
    folder = check_path(path)
    if not is_store(folder) or not (absent := backend(is_zarr=True).absent_chunks(folder)):
        return
    if (digests := read_digests(stored)) is None:
        is_lost = backend(is_zarr=True).lists_digests(folder)
    else:
        is_lost = bool(_describe_changes(path, stored, absent, digests))
    if is_lost:
        raise damage_error(path, "; ".join(absent.values()))


def _not_ours(path: PathLike) -> InputError:
    what = "a folder" if check_path(path).is_dir() else "a NetCDF file"
    return InputError(
        f"{quoted_path(path)} is {what}, but not a spectralgossip archive: "
        "read it with xarray.open_dataset."
    )


def _saved_order(stored: xr.Dataset) -> list[str]:
    return json.loads(stored.attrs.get(ORDER_ATTRIBUTE, "[]"))


def _in_saved_order(stored: xr.Dataset) -> xr.Dataset:
    rank = {name: at for at, name in enumerate(_saved_order(stored))}
    variables, coords = (
        {name: stored.variables[name] for name in sorted(names, key=lambda x: rank.get(x, 0))}
        for names in (stored.data_vars, stored.coords)
    )
    attrs = {name: value for name, value in stored.attrs.items() if name != ORDER_ATTRIBUTE}
    return xr.Dataset(variables, coords, attrs)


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
    """The outline of an archive of any kind. It costs the same however large the variables are."""
    with open_archive(path, verify=False) as stored:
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
        text_attribute(stored, "kind"), labels.attrs, coords, variables, stored.nbytes, provenance
    )
