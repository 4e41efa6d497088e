"""Merging the results of studies: which belong together, and which may be padded with zeros.

A later round covers more sites. An earlier, smaller window can be widened only where the field is
known to be 0: gossip carries mass at most n times the lattice's reach from where it started.
"""

import operator
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.polynomial.recurrence import (
    RECURRENCES,
    Recurrence,
    join_recurrences,
    recurrence_attributes,
    recurrences_in,
)
from spectralgossip.archive.blocks import read_blocks
from spectralgossip.archive.encoding import decode, encode
from spectralgossip.archive.mergeable import MergeInput, MergePlan, difference_error
from spectralgossip.archive.schema import (
    DISORDER,
    PROVENANCE,
    is_space_dim,
    site_dims,
    text_attribute,
)
from spectralgossip.continuum.solutions import has_epd_density
from spectralgossip.engines.continuum_limits import LIMITS
from spectralgossip.lattices.boxes import INFINITE
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import cell_extent
from spectralgossip.readers.lattices import lattice
from spectralgossip.studies import STUDIES
from spectralgossip.studies.disordered import medium_variables
from spectralgossip.studies.initial_values import DIGEST, LONE_SAMPLE, is_random_start
from spectralgossip.studies.recorded_starts import X0_ATTRIBUTES, as_batch_of_one, recorded_bounds
from spectralgossip.studies.study import Study

# The attributes that must agree, with the plural by which a message calls them. So must any that
# records an argument of the study, unless it is compared in some other way or changes no value.
_DEFINING_ATTRIBUTES = {
    "kind": "kinds",
    "algorithm": "algorithms",
    "limit_of": "limits",
    "boundary": "boundaries",
    "network_sha256": "networks or weights",
    "faults": "faults",
    "start": "starts",
}
_FREE_ARGUMENTS = ("engine", "network", "seed", "x0")
# Two sums agree within this share of Σ|x|, which is far above the rounding of any engine.
_SUM_TOLERANCE = 1e-9


class StudyMergePlan(MergePlan):
    """Results of one study, with one algorithm, boundary, network and x_0.

    Args:
        sources: The archives.
        is_derived: Tells whether a field differs from a fresh computation. A field keeps its name
            under arithmetic, so the name alone does not show that it is 0 far away.
    """

    joined_attributes = (RECURRENCES,)

    def __init__(
        self, sources: Sequence[MergeInput], is_derived: Callable[[xr.Dataset], bool]
    ) -> None:
        self._spellings: dict[Lattice, str] = {}
        self._study = _study_of(sources[0].stored)
        sources = _with_lone_samples_as_batches(sources)
        super().__init__(sources)
        _check_same_x0(sources)
        self._is_derived, self._recurrences = is_derived, _joint_recurrences(sources)

    def check_alike(self, first: MergeInput, other: MergeInput) -> None:
        """Also refuse results of different studies, or of one under different conditions."""
        parameters = self._study.parameters() if self._study else {}
        arguments = [key for key in parameters if key not in _FREE_ARGUMENTS]
        for key in dict.fromkeys([*_DEFINING_ATTRIBUTES, *arguments]):
            texts = [text_attribute(each.stored, key) for each in (first, other)]
            if texts[0] != texts[1]:
                what = _DEFINING_ATTRIBUTES.get(key, f"values of {key}")
                raise difference_error(first, other, what, texts)
        labels = (each.labels.coords.get(DISORDER) for each in (first, other))
        disorders = [None if each is None else each.values.tolist() for each in labels]
        if disorders[0] != disorders[1]:
            raise difference_error(first, other, "disorders", disorders)
        super().check_alike(first, other)

    def labels_of(self, source: MergeInput, dim: Hashable) -> np.ndarray | None:
        """Also the seed that is an attribute. A lattice has the first of its spellings."""
        labels = super().labels_of(source, dim)
        if dim == "lattice" and labels is not None:
            spellings = self._spellings
            return np.array([spellings.setdefault(_lattice_of(it), it) for it in labels.tolist()])
        if dim == "seed" and labels is None and dim not in source.stored.dims:
            seed = text_attribute(source.stored, "seed") or ""
            return np.array([int(seed)]) if seed.isdecimal() else None
        return labels

    def depends_on(self, name: Hashable, dim: Hashable) -> bool:
        """Along β and a medium's seed, only the variables that have it in one call of a study."""
        stored = self.sources[0].stored
        if name in medium_variables(stored):
            return dim in ("seed", "lattice")
        if dim == "seed" and DISORDER in stored.variables:
            is_limit = name in LIMITS or str(name).endswith("_predicted")
            return not is_limit or is_random_start(text_attribute(stored, "x0"))
        return dim != "beta" or name not in getattr(self._study, "without_beta", ())

    @property
    def ragged_dims(self) -> set[Hashable]:
        """Runs on a network stop at their tolerance, which each seed meets in its own round."""
        if not (getattr(self._study, "ragged", None) and "seed" in self.axes):
            return set()
        rounds = [self.positions[source].get("n", ()) for source in self.sources]
        return {"n"} if all(len(at) and at[0] == 0 and at[-1] < len(at) for at in rounds) else set()

    def is_zero_where_missing(
        self, source: MergeInput, name: Hashable, grid: xr.Dataset
    ) -> xr.DataArray | bool:
        """Whether the field has compact support, and the missing sites lie beyond it."""
        specs = self.labels_of(source, "lattice")
        if specs is None or name in medium_variables(source.stored):
            return False
        each = (self._is_out_of_reach(source, name, grid, _lattice_of(it)) for it in specs.tolist())
        return reduce(operator.and_, each)

    def _is_out_of_reach(
        self, source: MergeInput, name: Hashable, grid: xr.Dataset, filter_: Lattice
    ) -> xr.DataArray | bool:
        stored = source.stored
        if (x0_bounds := _x0_bounds(stored, filter_.dim)) is None:
            return False
        rounds = grid["n"] if "n" in grid.coords else stored["n"]
        # The EPD solution is centred on the starting site, which may be far from a cell's others.
        margins = cell_extent(filter_) if name == "epd" else [0.0] * filter_.dim
        is_zero = _has_compact_support(source, name, grid, rounds, filter_.dim)
        missing = self.missing_sites(source, name)
        for axis, dim in enumerate(site_dims(filter_.dim)):
            if dim in missing:
                first, last = x0_bounds[axis]
                nearest = np.maximum(first - missing[dim], missing[dim] - last).min()
                reach = rounds * filter_.reach[axis] + (rounds > 0) * margins[axis]
                is_zero = (nearest > reach) & is_zero
        return is_zero

    def check_padding(self, source: MergeInput, name: Hashable) -> None:
        """Refuse to pad a field with zeros if arithmetic has made it something else.

        An x_0 that is kept only as a digest can't be evolved afresh. But gossip keeps its sum, and
        arithmetic that moves the zeros changes the sum by more in a wider window.
        """
        if name in medium_variables(source.stored):
            return  # It is never padded: a source with a wider window has its other sites.
        if text_attribute(source.stored, DIGEST) or DIGEST in source.stored.coords:
            is_changed = not self._sums_agree(source, name)
            sign = "has another total than in the others"
        else:
            is_changed = self._is_derived(decode(source.stored[[name]]))
            sign = "differs from a fresh computation"
        if is_changed:
            raise InputError(
                f"{name} in {source.name} {sign}, so it is not known outside its window: crop "
                "them all with --radius, or leave it out with --fields."
            )

    def joint_attributes(self, holder: xr.Dataset | xr.DataArray) -> dict[str, Any]:
        """The recurrences that `holder` keeps, extended to all the sources' n and α."""
        names = recurrences_in(holder) if RECURRENCES in holder.attrs else ()
        return recurrence_attributes(map(self._recurrences.get, names), 0, None)

    def lost_attributes(self, source: MergeInput, merged: xr.Dataset) -> dict[str, Any]:
        """The recurrences that the source keeps, and the merged archive does not."""
        kept = _recurrences_of(source)
        lost = sorted(kept.keys() - recurrences_in(merged).keys())
        return {RECURRENCES: [kept[name].describe() for name in lost]} if lost else {}

    def _sums_agree(self, source: MergeInput, name: Hashable) -> bool:
        """Whether the variable's last slice has the same sum in all the sources with its x_0."""
        alike = [each for each in self.sources if _last_digest(each) == _last_digest(source)]
        sums, magnitudes = np.zeros((2, len(alike)))
        last = {dim: -1 for dim in self.dims_of(name) if not is_space_dim(dim)}
        tolerance = _SUM_TOLERANCE
        for at, each in enumerate(alike):
            last_slice = each.stored.variables[name].isel(last, missing_dims="ignore")
            if last_slice.dtype == np.float32:
                tolerance = 2 * float(np.finfo(np.float32).eps)
            for _, values in read_blocks(last_slice):
                sums[at] += values.sum(dtype=float)
                magnitudes[at] += np.abs(values).sum(dtype=float)
        return bool(np.ptp(sums) <= tolerance * magnitudes.max())


def _last_digest(source: MergeInput) -> list[str]:
    """The digest of a batch's last sample, or nothing if the source is no batch."""
    return list(np.ravel(source.labels.coords.get(DIGEST, ()))[-1:])


def _with_lone_samples_as_batches(sources: Sequence[MergeInput]) -> Sequence[MergeInput]:
    """Give a lone sample its dimensions back, unless it is the only one in all the sources."""
    records = [text_attribute(source.stored, LONE_SAMPLE) for source in sources]
    has_batch = any(DIGEST in source.stored.coords for source in sources)
    if not (has_batch or len(set(records) - {None}) > 1):
        return sources
    return [
        _as_batch(each) if record else each for each, record in zip(sources, records, strict=True)
    ]


def _as_batch(source: MergeInput) -> MergeInput:
    batch = encode(as_batch_of_one(decode(source.stored)))
    batch.attrs[PROVENANCE] = source.stored.attrs.get(PROVENANCE, "{}")
    return MergeInput(source.name, batch)


def _check_same_x0(sources: Sequence[MergeInput]) -> None:
    """Refuse results from different x_0. An archive that does not record it is taken on trust."""
    names_by_x0 = {
        x0: source.name
        for source in sources
        if any(x0 := tuple(text_attribute(source.stored, key) for key in X0_ATTRIBUTES))
    }
    if len(names_by_x0) > 1:
        first, other, *_ = names_by_x0.values()
        raise InputError(f"{first} and {other} began from different x0: keep them apart.")


def _study_of(stored: xr.Dataset) -> type[Study] | None:
    try:
        return STUDIES.find(text_attribute(stored, "kind"))
    except InputError:
        return None


def _lattice_of(spec: str) -> Lattice:
    return lattice(xr.Dataset(coords={"lattice": spec}))


def _x0_bounds(stored: xr.Dataset, dim: int) -> np.ndarray | None:
    """For each axis, the first and the last site of x_0. None if it is unknown, or in a box."""
    if stored.attrs.get("kind") == "fields":
        return np.zeros((dim, 2), int)
    if text_attribute(stored, "kind") != "evolve" or text_attribute(stored, "boundary") != INFINITE:
        return None
    return recorded_bounds(stored, dim)


def _has_compact_support(
    source: MergeInput, name: Hashable, grid: xr.Dataset, rounds: xr.DataArray, dim: int
) -> xr.DataArray | bool:
    """For each slice, whether the variable is 0 at the sites that n rounds can't reach."""
    stored = source.stored
    if _is_iterate(source, name):
        return True
    if stored.attrs.get("kind") != "fields":
        return False
    if name in ("heat", "epd_sinc", "epd_refined", "limit"):
        return rounds == 0
    if name == "epd":
        alphas = grid["alpha"] if "alpha" in grid.coords else stored.alpha
        return (rounds == 0) | alphas.copy(data=np.vectorize(has_epd_density)(alphas.values, dim))
    return False


def _is_iterate(source: MergeInput, name: Hashable) -> bool:
    """Whether a field is an algorithm's x_n, and not a continuum limit or a user's variable."""
    if name in _recurrences_of(source):
        return True
    algorithm = ALGORITHMS.get(str(name)) or ALGORITHMS.get(str(name).replace("_", "-"))
    if algorithm and not algorithm.requirements.needs_spectrum:
        return True
    # The first release kept no recurrences, and marked their iterates by this phrase alone.
    return source.stored[name].attrs.get("long_name") == f"iterate of the recurrence {name}"


def _recurrences_of(source: MergeInput) -> dict[str, Recurrence]:
    try:
        return recurrences_in(source.stored)
    except InputError as error:
        raise InputError(f"in {source.name}, {error}") from error


def _joint_recurrences(sources: Sequence[MergeInput]) -> dict[str, Recurrence]:
    """Each recurrence that all the sources keep, over all their n and α.

    Two of one name that differ are refused, unless no results of theirs are being merged.
    """
    by_name: dict[str, list[tuple[MergeInput, Recurrence]]] = {}
    for source in sources:
        for name, recurrence in _recurrences_of(source).items():
            by_name.setdefault(name, []).append((source, recurrence))
    joint = {}
    for name, versions in by_name.items():
        found: Recurrence | None = versions[0][1]
        for source, recurrence in versions[1:]:
            found = found and join_recurrences(found, recurrence)
            if not found and _has_results_of(source.stored, name):
                raise InputError(
                    f"{source.name} and an earlier archive have different recurrences, both called "
                    f"{name!r}: keep them apart, or leave it out with --fields."
                )
        if found and len(versions) == len(sources):
            joint[name] = found
    return joint


def _has_results_of(stored: xr.Dataset, algorithm: str) -> bool:
    """Whether some variable, such as ``mine`` or ``mine_sq_norm``, comes from this algorithm."""
    return text_attribute(stored, "algorithm") == algorithm or any(
        f"{name}_".startswith(f"{algorithm}_") for name in stored.data_vars
    )
