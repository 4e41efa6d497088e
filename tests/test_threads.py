"""Public calls from several threads at once give what they give alone."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info

import spectralgossip as sg
from spectralgossip._base.errors import silencing, warn
from spectralgossip.networks.spectra.lanczos import Lanczos


def at_once(calls):
    """The results of the calls, made by four threads that change places often."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(lambda call: call(), calls))
    finally:
        sys.setswitchinterval(interval)


def succeeds(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def studies():
    lattice, network = sg.lattice("kagome"), sg.network("grid:4x5")
    return [
        partial(sg.simulate, lattice, 6, workers=1),
        partial(sg.multipliers, lattice, 3, workers=2),
        partial(sg.rates, lattice, [4, 8]),
        partial(sg.errors, "line", [4, 8]),
        partial(sg.average, network, range(20), algorithm="fitted"),
        partial(sg.coefficients, network, 9),
        partial(sg.evolve, network, {0: 1}, 5),
        partial(sg.compare, network, algorithms=["chebyshev", "fitted-exact"]),
        partial(sg.noise, "line", 4, link_failure=0.1),
    ]


def test_studies_give_what_they_give_alone_and_restore_the_blas():
    alone, pools = [call() for call in studies()], threadpool_info()
    for found, expected in zip(at_once(studies()), alone, strict=True):
        xr.testing.assert_equal(found, expected)
    assert threadpool_info() == pools


def test_threads_may_share_a_lanczos_process():
    matrix, lengths = sg.network("grid:30x30").matrix, [40, 80, 120, 160]
    alone, shared = Lanczos(matrix, 8), Lanczos(matrix, 8)
    found = at_once([partial(shared.tridiagonals, steps) for steps in lengths])
    for each, steps in zip(found, lengths, strict=True):
        np.testing.assert_array_equal(each, alone.tridiagonals(steps))
    copy = pickle.loads(pickle.dumps(shared))
    np.testing.assert_array_equal(copy.tridiagonals(170), alone.tridiagonals(170))


def test_pictures_are_those_drawn_alone_and_leave_the_settings(tmp_path):
    ds = sg.rates("line", [10, 100])

    def picture(name):
        lines = sg.plots.rate_curves(ds, ax=Figure((3, 2), layout="constrained").add_subplot())
        lines[0].axes.set_title(rf"$\sqrt{{n_{{{name[0]}}}}}$")
        return sg.plots.save_figure(lines, tmp_path / name, dpi=30, overwrite=True).read_bytes()

    fonts = mpl.rcParams["pdf.fonttype"]
    found = at_once([partial(picture, f"{k}.png") for k in range(4)])
    assert found[3] == picture("3.png")
    assert mpl.rcParams["pdf.fonttype"] == fonts


@pytest.mark.parametrize("say", [warn, warnings.warn])
def test_one_thread_silences_no_other(say):
    with pytest.warns(UserWarning) as heard:
        with silencing():
            say("silenced")
            at_once([partial(say, "of another thread")])
        say("later")
    assert [str(each.message) for each in heard] == ["of another thread", "later"]


def test_the_first_calls_of_a_process_may_come_at_once():
    succeeds("""
import sys
from concurrent.futures import ThreadPoolExecutor
import spectralgossip as sg

def call(name, *arguments):
    study = getattr(sg, name)
    assert {"xarray", "scipy.optimize"} <= set(sys.modules)
    study(*arguments)

calls = [("simulate", "line", 4), ("rates", "kagome", 4), ("coefficients", "ring:9", 4)]
with ThreadPoolExecutor(4) as pool:
    pool.submit(lambda: sg.deploy.Node).result()
    assert "scipy" not in sys.modules
    list(pool.map(lambda each: call(*each), [*calls, ("noise", "line", 4)]))
""")


def test_the_limit_holds_for_a_blas_that_is_first_used_later():
    succeeds("""
import os
os.environ["OPENBLAS_NUM_THREADS"] = "2"
from threadpoolctl import threadpool_info
from spectralgossip._base.context import single_threaded_blas

with single_threaded_blas():
    import scipy.linalg
    assert all(pool["num_threads"] == 1 for pool in threadpool_info() if pool["user_api"] == "blas")
""")
