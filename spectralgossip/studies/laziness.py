"""The fields of a plan as Dask arrays, with a task for each part."""

import uuid
from functools import partial
from typing import Any

import numpy as np

from ..archive.formats import require_extra
from ..inputs.arrays import Floats
from ..polynomials.recurrences import name_of
from .parts import Cut, compute_part, cut_field, evaluation_in_parts, require_feasible
from .simulation_plan import SimulationPlan


def lazy_fields(plan: SimulationPlan) -> tuple[dict[str, Any], dict[str, str]]:
    """An uncomputed array for each field, and the attributes that say how it will be computed.

    >>> import spectralgossip as sg
    >>> ds = sg.simulate("cubic", n=[2, 400], fields="simple", lazy=True)
    >>> ds.nbytes // 10**9, round(float(ds.simple.sel(n=2, v1=0, v2=0, v3=0)), 4)
    (8, 0.1667)
    """
    require_extra("lazy=True", "dask")
    cuts = [cut_field(plan, field) for field in plan.fields]
    require_feasible(cuts)
    return {name_of(cut.field): _lazy_array(cut) for cut in cuts}, evaluation_in_parts(cuts)


def _lazy_array(cut: Cut) -> Any:
    import dask.array

    chunks = dask.array.core.normalize_chunks(cut.edges, cut.shape)
    return dask.array.map_blocks(
        partial(_compute_chunk, cut),
        chunks=chunks,
        meta=np.empty((0,) * len(chunks)),
        name=f"{name_of(cut.field)}-{uuid.uuid4().hex}",
    )


def _compute_chunk(cut: Cut, block_id: tuple[int, ...] = ()) -> Floats:
    box = (slice(at * edge, (at + 1) * edge) for at, edge in zip(block_id, cut.edges, strict=True))
    return compute_part(cut.plan_of(tuple(box)))
