"""Random initial values, from a text such as ``random:gaussian,shape=64x64,length=4``.

A smooth field is white noise, filtered by the square root of its spectrum. On a crystal the
spectrum is a matrix over the sites of a cell, so that one field is sampled at all their positions.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from spectralgossip._base.arguments import check_count, check_number, format_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip._base.resources import require_memory
from spectralgossip.engines.fourier.zone import box_frequencies, phases_between_sites, sample_zone
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.networks.network import Network

PREFIX = "random:"
_PARAMETER_OF_KIND = {
    "white": None,
    "gaussian": "length",
    "power": "exponent",
    "points": "count",
    "steps": "length",
}
_KINDS_WITHOUT_SPACE = ("white", "points")
# Below the least length a field is white. The other bounds only keep powers within float64.
_RANGES = {"length": (0.01, 1e12), "exponent": (-100.0, 100.0)}
_EXAMPLES = {"length": 4, "exponent": -2}
# With the seed, this names the random stream of a start, apart from those of faults and media.
_STREAM = int.from_bytes(b"x0")
_GAUSSIAN_REACH = 9  # Beyond this, exp(−z²/2) is below rounding.
_BYTES_PER_PAIR_OF_SITES = 48  # In each cell: the complex spectrum, its root, and a working copy.


@dataclass(frozen=True, eq=False)
class RandomStart:
    """A distribution of x_0. Each sample depends on `spec` and on its seed alone.

    >>> from spectralgossip import lattice
    >>> start = RandomStart.parse("random:points, count=2, shape=5", lattice("line"))
    >>> start.spec, start.draw([0, 1, 2]).sum(axis=1)
    ('random:points,shape=5,count=2', array([2., 2., 2.]))
    """

    kind: str
    parameter: float
    """The length, the exponent or the count."""
    shape: tuple[int, ...]
    """That of one sample: (nodes, 1), or the cells after a crystal's sites."""
    lattice: Lattice | None

    adjective: ClassVar[str] = "random"
    signals: ClassVar[None] = None
    samples: ClassVar[None] = None
    sizes: ClassVar[Mapping[Hashable, int]] = {}

    @classmethod
    def parse(cls, text: str, topology: Lattice | Network) -> RandomStart:
        """The distribution that a text names, on a lattice or a network."""
        kind, *settings = (each.strip() for each in text.strip().lower()[len(PREFIX) :].split(","))
        if kind not in _PARAMETER_OF_KIND:
            raise unknown_name_error("kind of random x0", kind, _PARAMETER_OF_KIND)
        name, lattice = _PARAMETER_OF_KIND[kind], None
        if isinstance(topology, Lattice):
            given = _parse_settings(settings, kind, ["shape", name] if name else ["shape"])
            lattice, shape = topology, _check_shape(given.get("shape"), kind, topology)
        elif kind in _KINDS_WITHOUT_SPACE:
            given = _parse_settings(settings, f"{kind} on a network", [name] if name else [])
            shape = (len(topology), 1)
        else:
            raise InputError(
                f"random:{kind} needs a lattice: on a network use random:white or random:points."
            )
        if kind == "power" and lattice and math.prod(shape) == lattice.sites:
            raise InputError("random:power has no frequency in a single cell: give a larger shape.")
        parameter = _check_parameter(name, given.get(name), kind, math.prod(shape)) if name else 0
        return cls(kind, parameter, shape, lattice)

    @property
    def spec(self) -> str:
        """Its text, in one standard form."""
        settings = [f"shape={'x'.join(map(str, self._cells))}"] if self.lattice else []
        if name := _PARAMETER_OF_KIND[self.kind]:
            settings.append(f"{name}={self.parameter!r}".removesuffix(".0"))
        return ",".join([PREFIX + self.kind, *settings])

    @property
    def firsts(self) -> list[int] | None:
        """On a lattice, the first site along each axis. The box is centred, as an array is."""
        if self.lattice is None:
            return None
        return [
            *(0 for _ in self.shape[: -self.lattice.dim]),
            *(-(size // 2) for size in self._cells),
        ]

    def attributes(self, network: Network | None, dtype: str) -> dict[str, Any]:
        """The attributes that record it."""
        box = {} if self.firsts is None else {"x0_box": [*self.firsts, *self.shape]}
        return {"x0": self.spec, **box}

    def select(self, positions: Mapping[Any, slice]) -> RandomStart:
        """Itself, since the seeds choose its samples."""
        return self

    def draw(self, seeds: Sequence[int]) -> Floats:
        """The sample of each seed, along the first axis."""
        samples = np.zeros((len(seeds), *self.shape))
        for seed, sample in zip(seeds, samples, strict=True):
            random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_STREAM]))
            if self.kind == "points":
                sample.flat[random.choice(sample.size, int(self.parameter), replace=False)] = 1
            else:
                random.standard_normal(out=sample)
        if self.kind in _KINDS_WITHOUT_SPACE:
            return samples
        axes = range(-len(self._cells), 0)
        spectra = scipy.fft.rfftn(samples, axes=axes)
        if self.shape == self._cells:
            spectra *= self._amplitudes
        else:
            spectra = np.einsum("ab...,sb...->sa...", self._amplitudes, spectra)
        fields: Floats = scipy.fft.irfftn(spectra, self._cells, axes, overwrite_x=True)
        return np.copysign(1.0, fields) if self.kind == "steps" else fields

    @property
    def _cells(self) -> tuple[int, ...]:
        return self.shape[-self.lattice.dim :] if self.lattice else self.shape

    @cached_property
    def _amplitudes(self) -> Any:
        """The square root of the spectrum, scaled so that the field has the variance 1."""
        assert self.lattice is not None
        cells, positions = self._cells, self.lattice.positions
        spectrum_of = _power_spectrum if self.kind == "power" else _gaussian_spectrum
        spectrum = spectrum_of(self.parameter, cells, positions)
        spectrum /= scipy.fft.irfftn(spectrum[0, 0], cells).flat[0]
        if len(positions) == 1:
            return np.sqrt(spectrum[0, 0].real)
        powers, modes = np.linalg.eigh(np.moveaxis(spectrum, (0, 1), (-2, -1)))
        # The root of a rounding error would be 1e-8, and would differ from machine to machine.
        powers[powers < 1e-13 * powers[..., -1:]] = 0
        return np.einsum("...aj,...j,...bj->ab...", modes, np.sqrt(powers), modes.conj())


def _gaussian_spectrum(length: float, cells: Sequence[int], positions: Floats) -> Any:
    """The transform of exp(−r² / 2 length²), wrapped round the box, over (a, b) and ξ.

    It is a product over the axes. By Poisson's formula each factor is a sum over the ξ + 2πk.
    """
    last, spectrum = math.ceil(_GAUSSIAN_REACH / (2 * math.pi * length)), np.ones(())
    for axis, xi in enumerate(np.ix_(*box_frequencies(cells))):
        aliases = (xi + 2 * math.pi * k for k in range(-last, last + 1))
        spectrum = spectrum * sum(
            np.exp((length * each) ** 2 / -2) * phases_between_sites(positions[:, [axis]], [each])
            for each in aliases
        )
    return spectrum


def _power_spectrum(exponent: float, cells: Sequence[int], positions: Floats) -> Any:
    """A multiple of |ξ|^exponent, and 0 at ξ = 0, over (a, b) and ξ."""
    strongest = 2 * math.pi / max(cells) if exponent < 0 else math.pi

    def spectrum(xi: Sequence[Floats]) -> Any:
        norm = np.sqrt(sum(each**2 for each in xi)) / strongest
        power = np.power(norm, exponent, out=np.zeros_like(norm), where=norm > 0)
        return power * phases_between_sites(positions, xi)

    return sample_zone(spectrum, cells)


def _parse_settings(settings: Sequence[str], kind: str, names: Sequence[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if name not in names:
            takes = " and ".join(f"{each}=…" for each in names) or "no settings"
            hint = ", with an x between the sides" if "shape" in given and name.isdigit() else ""
            raise InputError(f"random:{kind} takes {takes}{hint}, and not {quoted(setting)}.")
        if name in given:
            raise InputError(f"x0 has {name} twice: keep one.")
        given[name] = value
    return given


def _check_shape(text: str | None, kind: str, lattice: Lattice) -> tuple[int, ...]:
    example = f"shape={'x'.join(['16'] * lattice.dim)}"
    if not text:
        raise InputError(f"random:{kind} needs the sides of its box: add {example}.")
    sides = text.replace("×", "x").split("x")
    if len(sides) != lattice.dim:
        raise InputError(
            f"x0 has the shape {quoted(text)}, and the lattice is {lattice.dim}-D: give a side for "
            f"each axis, as in {example}."
        )
    cells = tuple(check_count(side, "a side in the shape of x0", minimum=1) for side in sides)
    per_cell = lattice.sites * (
        8 if kind in _KINDS_WITHOUT_SPACE else _BYTES_PER_PAIR_OF_SITES * lattice.sites
    )
    require_memory(per_cell * math.prod(cells), "one random x0", "give a smaller shape")
    return (lattice.sites, *cells) if lattice.sites > 1 else cells


def _check_parameter(name: str, text: str | None, kind: str, sites: int) -> float:
    if name == "count":
        return check_count(1 if text is None else text, "the count of x0", 1, maximum=sites)
    if text is None:
        raise InputError(
            f"random:{kind} needs its {name}: add one, as in {name}={_EXAMPLES[name]}."
        )
    number, (least, most) = check_number(text, f"the {name} of x0"), _RANGES[name]
    if not -most <= number <= most or float(number) < least:
        raise InputError(
            f"the {name} of x0 must be from {least:g} to {most:g}, not {format_number(number)}."
        )
    return float(number)
