"""Several signals in one run: each meets the tolerance, and keeps its label."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.engines import rounds

NETWORK = sg.network("path:30")
ROUGH, SMOOTH = (-1.0) ** np.arange(30) * np.hanning(30), np.linspace(15, 25, 30)
RUNS = [{}, {"algorithm": "simple"}, {"faults": "message_loss=0.1"}, {"clock": "poisson"}]


def errors(values, last):
    deviations = np.array([values, last]) - values.mean(axis=0)
    first, final = np.linalg.norm(deviations / np.abs(values).max(axis=0), axis=1)
    return final / first


@pytest.mark.parametrize("scale", [1e5, 1e250])
@pytest.mark.parametrize("run", RUNS)
def test_each_signal_meets_the_tolerance_whatever_its_unit(run, scale):
    values = np.column_stack([scale * ROUGH, SMOOTH])
    ds = sg.average(NETWORK, values, tolerance=1e-3, **run)
    assert ds.attrs["outcome"] == "converged" and errors(values, ds.x.values).max() <= 1e-3
    assert ds.sizes == sg.average(NETWORK, values / [scale, 1], tolerance=1e-3, **run).sizes


def test_compiled_rounds_and_compare_stop_where_average_does(monkeypatch):
    values, run = np.column_stack([1e5 * ROUGH, SMOOTH]), {"tolerance": 1e-3}
    needed = sg.average(NETWORK, SMOOTH, algorithm="simple", **run).n[-1]
    assert sg.compare(NETWORK, 2000, values=values, algorithms="simple", **run).rounds == needed
    monkeypatch.setattr(rounds, "is_worth_compiling", lambda *_: True)
    assert sg.average(NETWORK, values, algorithm="simple", **run).n[-1] == needed


def test_the_warning_gives_the_error_of_the_signal_that_is_behind():
    values = np.column_stack([1e5 * ROUGH, SMOOTH])
    with pytest.warns(sg.GossipWarning, match="in the worst signal"):
        ds = sg.average(NETWORK, values, 40, algorithm="simple", tolerance=1e-2)
    assert ds.error[-1] < 1e-2 and ds.attrs["outcome"] == "tolerance not met"


@pytest.mark.parametrize("level", [0, 0.1, 101325.3])
@pytest.mark.parametrize("run", RUNS)
def test_a_signal_that_starts_even_holds_nothing_up(run, level):
    ds = sg.average(NETWORK, np.column_stack([np.full(30, level), SMOOTH]), **run)
    assert ds.n[-1] == sg.average(NETWORK, SMOOTH, **run).n[-1]


@pytest.mark.parametrize(
    "times",
    [np.array(["2024-01-01", "2024-01-02"], "M8[ns]"), np.array([1, 90], "m8[s]").astype("m8[ns]")],
)
def test_times_stay_the_labels_of_signals(times, tmp_path):
    values = np.column_stack([ROUGH, SMOOTH])
    labelled = xr.DataArray(values, {"node": NETWORK.nodes, "time": times})
    for given in (labelled, pd.DataFrame(values, columns=times)):
        for ds in (sg.average(NETWORK, given), sg.evolve(NETWORK, given, 2).to_dataset()):
            sg.save(ds, tmp_path / "times.nc", overwrite=True)
            for each in (ds, sg.load(tmp_path / "times.nc")):
                assert each.signal.dtype.kind == times.dtype.kind
                np.testing.assert_array_equal(each.signal, times)
