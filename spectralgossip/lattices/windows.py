"""A box of sites, and how to fill it from half of a symmetric field."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..inputs.arrays import Floats, Integers


@dataclass(frozen=True)
class Window:
    """The sites with |v_i| ≤ ``radii[i]``, or those of them whose first coordinate is in `rows`."""

    radii: tuple[int, ...]
    rows: range

    @classmethod
    def centred(cls, radii: tuple[int, ...]) -> "Window":
        """The whole box."""
        return cls(radii, range(-radii[0], radii[0] + 1))

    def slab(self, part: slice) -> "Window":
        """The sites at these positions along the first axis."""
        return replace(self, rows=self.rows[part])

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field on the window."""
        return (len(self.rows), *(2 * radius + 1 for radius in self.radii[1:]))

    @property
    def size(self) -> int:
        """The number of sites."""
        return math.prod(self.shape)

    @property
    def axes(self) -> list[Integers]:
        """The coordinates along each axis."""
        others = (np.arange(-radius, radius + 1, dtype=np.int64) for radius in self.radii[1:])
        return [np.arange(self.rows.start, self.rows.stop, dtype=np.int64), *others]

    @property
    def folded_rows(self) -> range:
        """The values of |v_1|."""
        rows = self.rows
        if not rows:
            return range(0)
        return range(max(rows[0], -rows[-1], 0), max(-rows[0], rows[-1]) + 1)

    def within(self, radii: tuple[int, ...]) -> "Window":
        """The sites that are also within ±`radii`. There may be none."""
        common = tuple(map(min, self.radii, radii))
        start = max(self.rows.start, -common[0])
        return Window(common, range(start, max(start, min(self.rows.stop, common[0] + 1))))

    def index_of(self, inner: "Window") -> tuple[slice, ...]:
        """Where the sites of `inner` lie in a field on this window."""
        start = max(inner.rows.start - self.rows.start, 0)
        margins = zip(self.radii[1:], inner.radii[1:], strict=True)
        others = (slice(outer - radius, outer + radius + 1) for outer, radius in margins)
        return (slice(start, start + len(inner.rows)), *others)

    def write_mirrored(self, field: Floats, first: int, planes: Floats) -> None:
        """Store x(v) = x(−v) in `field`, given the `planes` v_1 = first, first + 1, … ≥ 0."""
        if first == 0 and planes.ndim > 1:
            planes[0] = (planes[0] + np.flip(planes[0])) / 2
        for start, source in ((first, planes), (1 - first - len(planes), np.flip(planes))):
            low, high = max(start, self.rows.start), min(start + len(planes), self.rows.stop)
            if low < high:
                target = slice(low - self.rows.start, high - self.rows.start)
                field[target] = source[low - start : high - start]

    def writer_from(self, held: "Window") -> Callable[[Floats, Floats], None]:
        """``write(field, values)``, which copies what lies in this window from values on `held`.

        If `held` is the half v_1 ≥ 0 of a box, x(−v) = x(v) gives the other half.
        """
        inner = self.within(held.radii)
        is_half = held.rows.start == 0
        rows = inner.folded_rows if is_half else inner.rows
        source, target = held.index_of(Window(inner.radii, rows)), self.index_of(inner)

        def write(field: Floats, values: Floats) -> None:
            if not is_half:
                field[target] = values[source]
            elif rows:
                inner.write_mirrored(field[target], rows.start, values[source])

        return write
