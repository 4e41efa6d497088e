"""`Operator.apply` on the arrays of NumPy, array-api-strict, PyTorch and xarray."""

import subprocess
import sys

import array_api_strict as strict
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spectralgossip as sg

pytestmark = pytest.mark.filterwarnings("ignore:the filter is not symmetric")

# Between them they go by a dense matrix, by each kind of transform, and round by round.
CASES = {
    "dense": (lambda: sg.operator("ring:12", 6), (12,)),
    "hubs": (
        lambda: sg.operator(nx.barabasi_albert_graph(900, 2, 0), 3, algorithm="simple"),
        (900,),
    ),
    "periodic": (lambda: sg.operator("triangular", 9, shape=(30, 21)), (30, 21)),
    "asymmetric": (lambda: sg.operator({-1: 2 / 3, 2: 1 / 3}, 3, shape=601), (601,)),
    "crystal": (lambda: sg.operator("kagome", 9, shape=(16, 13)), (3, 16, 13)),
    "walls": (lambda: sg.operator("square", 4, shape=(30, 21), boundary="reflecting"), (30, 21)),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    """An operator, values with an axis before and after its own, and their product."""
    make, shape = CASES[request.param]
    op, x = make(), np.random.default_rng(0).normal(size=(2, *shape, 3))
    return op, x, (op.toarray() @ x.reshape(2, -1, 3)).reshape(x.shape)


@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128"])
@pytest.mark.parametrize("library", ["numpy", "array_api_strict", "torch"])
def test_an_array_keeps_its_library_type_and_device(case, library, dtype):
    xp, (op, x, expected) = pytest.importorskip(library), case
    factor = 1 + 2j if "complex" in dtype else 1
    device = strict.Device("device1") if xp is strict else "cpu"
    given = xp.asarray(factor * x, dtype=getattr(xp, dtype), device=device)
    result = op.apply(given, axis=1)
    assert (type(result), result.dtype, result.device) == (type(given), given.dtype, given.device)
    error = result - xp.asarray(factor * expected, dtype=given.dtype, device=device)
    assert xp.max(abs(error)) < (1e-5 if dtype in ("float32", "complex64") else 1e-13)
    assert xp.all(given == xp.asarray(factor * x, dtype=given.dtype, device=device))


def test_the_gradient_is_the_transpose(case):
    torch, (op, x, weights) = pytest.importorskip("torch"), case
    with torch.inference_mode():
        op.apply(torch.tensor(x), axis=1)
    given = torch.tensor(x, requires_grad=True)
    (op.apply(given, axis=1) * torch.tensor(weights)).sum().backward()
    np.testing.assert_allclose(given.grad, op.T.apply(weights, axis=1), atol=1e-12)


def test_tensors_of_half_precision_and_of_integers(case):
    torch, (op, x, _) = pytest.importorskip("torch"), case
    assert op.apply(torch.tensor(x).bfloat16(), 1).dtype == torch.bfloat16
    assert op.apply(torch.tensor(x).long(), 1).dtype == torch.float32


def test_lists_integers_negative_axes_and_empty_batches(case):
    op, x, expected = case
    np.testing.assert_allclose(op.apply(x.tolist(), 1 - x.ndim), expected, atol=1e-13)
    np.testing.assert_allclose(op.apply(x > 0, 1), op.apply(1.0 * (x > 0), 1))
    assert op.apply(x[:0], 1).shape == x[:0].shape


def test_a_data_array_on_a_network_goes_by_its_labels():
    graph = sg.network(nx.path_graph("abcd"))
    op = sg.operator(graph, 1, algorithm="simple")
    x = xr.DataArray(
        [[0, 0, 3, 0]], {"t": [7], "node": list("bdac")}, name="x", attrs={"units": "K"}
    )
    xr.testing.assert_identical(op.apply(x).round(9), x.copy(data=[[1.0, 0, 2, 0]]))
    with pytest.raises(sg.InputError, match="no node 'z'"):
        op.apply(x.assign_coords(node=list("bdaz")))


def test_a_data_array_in_a_box_goes_by_names_and_may_be_lazy():
    op = sg.operator("honeycomb", 3, shape=(5, 4))
    values = np.random.default_rng(0).normal(size=(2, 5, 4, 3)).astype(np.float32)
    x = xr.DataArray(values, {"v1": range(-2, 3)}, ("site", "v1", "v2", "sample"))

    def shuffled(field):
        return field.isel(v1=[3, 0, 4, 1, 2]).transpose("v2", "sample", "site", "v1")

    expected = shuffled(x.copy(data=op.apply(values)))
    xr.testing.assert_allclose(op.apply(shuffled(x)), expected)
    pytest.importorskip("dask")
    lazy = op.apply(shuffled(x).chunk(sample=1, v2=2))
    assert lazy.chunks and lazy.dtype == np.float32
    xr.testing.assert_allclose(lazy, expected)


@pytest.mark.parametrize(
    ("x", "axis", "message"),
    [
        (np.ones((3, 4)), 0, r"shape \(3, 4\), and needs the sizes \(4, 3\)"),
        (np.ones(12), 0, "needs the sizes"),
        (np.ones((4, 3)), -3, "axis -3"),
        (np.ones((4, 3)), 0.5, "whole number"),
        (np.full((4, 3), "a"), 0, "numbers"),
        (np.ma.masked_all((4, 3)), 0, "masked"),
        (pd.DataFrame(np.ones((4, 3))), 0, "pandas"),
        (xr.DataArray(np.ones((4, 3))), 0, "'v1': 4"),
        (xr.Dataset(), 0, "Dataset"),
    ],
)
def test_refusals(x, axis, message):
    with pytest.raises(sg.InputError, match=message):
        sg.operator("square", 2, shape=(4, 3)).apply(x, axis)


def test_pytorch_is_not_imported_for_other_arrays():
    program = (
        "import sys, spectralgossip as sg; sg.operator('ring:5', 2).apply([1, 2, 3, 4, 5]);"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
