import os
import pickle
import signal
import sys
import threading

import netCDF4
import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.archive import probe
from spectralgossip.archive.destinations import Destination
from spectralgossip.archive.merging import merge_archives
from spectralgossip.archive.reading import inspect_archive, open_lazily, read_outline
from spectralgossip.archive.storage import convert_archive

eager_or_lazy = pytest.mark.parametrize("lazy", [False, True])


def changed(cause):
    return pytest.warns(sg.GossipWarning, match=cause)


def flip(path, pattern, offset=0, bit=0):
    data = bytearray(path.read_bytes())
    data[data.index(pattern) + offset] ^= 1 << bit
    path.write_bytes(data)


@pytest.fixture
def large(make_fields):
    return make_fields(radius=60)


@pytest.fixture
def edited(large, tmp_path):
    path = sg.save(large, tmp_path / "edited.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["jacobi"][2, 0, 3, 3] = 7
    return path


@eager_or_lazy
@pytest.mark.parametrize("radius", [5, 60])
def test_one_flipped_bit_of_a_value_is_named(radius, lazy, make_fields, tmp_path):
    ds = make_fields(radius=radius)
    path = sg.save(ds, tmp_path / "a.nc", compress=False)
    flip(path, ds.jacobi.values[1, 0, 3, 3].tobytes())
    with changed("jacobi has changed at n = 2, alpha = 0.33"), sg.load(path, lazy=lazy) as found:
        assert int((found.jacobi[1] != ds.jacobi[1]).sum()) == 1
    assert not sg.load(path, verify=False).equals(ds)


@eager_or_lazy
@pytest.mark.parametrize(
    "pattern", [np.array([1 / 3, 1]).tobytes(), b"triangular"], ids=["alpha", "lattice"]
)
def test_one_flipped_bit_of_a_label_warns_at_once(pattern, lazy, fields, tmp_path):
    flip(path := sg.save(fields, tmp_path / "a.nc", compress=False), pattern)
    with changed("coordinates"), sg.load(path, lazy=lazy) as ds:
        pass
    with pytest.raises(sg.InputError, match="nothing was saved"):
        sg.save(ds.simple, tmp_path / "b.nc")


def test_a_flipped_digest_is_a_difference_too(large, tmp_path):
    path = sg.save(large, tmp_path / "a.nc", compress=False)
    digests = xr.load_dataset(path, group="spectralgossip_digests")
    flip(path, digests.jacobi_sha256.values[2].tobytes())
    with changed("jacobi has changed at n = 2"):
        sg.load(path)


@eager_or_lazy
@pytest.mark.parametrize(("dtype", "files"), [(">f8", 2), ("<i8", 1)])
def test_another_type_in_a_store_is_found(dtype, files, lazy, fields, tmp_path):
    store = sg.save(fields, tmp_path / "a.zarr")
    for file in [store / "simple/.zarray", store / ".zmetadata"][:files]:
        file.write_text(file.read_text().replace("<f8", dtype).replace('"NaN"', "0"))
    with changed("differs from its digests"):
        sg.load(store, lazy=lazy).load()


def test_only_reading_from_a_changed_slice_warns(edited, large):
    with sg.load(edited, lazy=True) as lazy, open_lazily(edited) as unread:
        for ds in (lazy, unread, pickle.loads(pickle.dumps(lazy))):
            for part in ({"n": [0, 1]}, {"alpha": 1, "v1": [9, 4]}, {"n": slice(0, 0)}):
                xr.testing.assert_identical(ds.isel(part).compute(), large.isel(part))
            with changed("jacobi has changed at n = 5"):
                assert float(ds.jacobi[2, 0, 99, 99]) == large.jacobi[2, 0, 99, 99]


def test_a_command_that_reads_many_times_warns_once(edited):
    with changed("jacobi") as warnings, open_lazily(edited) as ds:
        assert [float(ds.jacobi[2, 0, 3, at]) == 7 for at in (2, 3)] == [False, True]
    assert len(warnings) == 1


def test_a_lazy_read_takes_no_other_slice_from_an_uncompressed_file(large, tmp_path):
    path = sg.save(large, tmp_path / "a.nc", compress=False)
    flip(path, large.jacobi.values[2, 0, 3, 3].tobytes())
    with sg.load(path, lazy=True) as ds:
        assert float(ds.jacobi[1, 0, 3, 3]) == large.jacobi[1, 0, 3, 3]


@eager_or_lazy
@pytest.mark.parametrize("name", ["b.nc", "b.zarr"])
def test_save_refuses_changed_values_until_it_is_told(name, lazy, edited, tmp_path):
    with (
        changed("jacobi"),
        sg.load(edited, lazy=lazy) as ds,
        pytest.raises(sg.InputError, match="verify=False"),
    ):
        sg.save(2 * ds if lazy else ds.isel(n=[2]), tmp_path / name)
    assert list(tmp_path.iterdir()) == [edited]
    with sg.load(edited, lazy=lazy, verify=False) as ds:
        assert sg.load(sg.save(ds, tmp_path / name)).jacobi[2, 0, 3, 3] == 7


def test_what_is_in_memory_can_always_be_kept(edited, tmp_path):
    with changed("jacobi"):
        ds = sg.load(edited)
    assert inspect_archive(sg.save(ds.simple, tmp_path / "clean.nc"))
    with pytest.raises(sg.InputError, match="drop_encoding"):
        sg.save(ds, edited, overwrite=True)
    assert sg.load(sg.save(ds.drop_encoding(), edited, overwrite=True)).identical(ds)


@pytest.mark.parametrize(
    "copy", [convert_archive, lambda path, to, **how: merge_archives([path], to, **how)]
)
def test_copies_stop_until_they_are_told(copy, edited, tmp_path):
    with pytest.raises(sg.InputError, match="--no-verify"):
        copy(edited, Destination(tmp_path / "b.nc"))
    path = copy(edited, Destination(tmp_path / "b.nc"), verify=False)
    assert sg.load(path).jacobi[2, 0, 3, 3] == 7


@eager_or_lazy
def test_a_file_without_digests_opens_in_silence(lazy, edited, tmp_path):
    xr.load_dataset(edited).to_netcdf(tmp_path / "plain.nc")
    with sg.load(tmp_path / "plain.nc", lazy=lazy) as ds:
        assert ds.jacobi[2, 0, 3, 3] == 7


@pytest.fixture
def endless(fields, tmp_path):
    """An archive on which HDF5 loops for ever, beside a whole one."""
    data = bytearray(sg.save(fields, tmp_path / "whole.nc").read_bytes())
    # The first object of the global heap becomes free space of no length.
    start = data.index(b"GCOL") + 16
    data[start : start + 16] = bytes(16)
    (path := tmp_path / "endless.nc").write_bytes(data)
    return path


def test_a_file_that_hangs_the_library_is_refused(endless, fields, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(probe, "TIMEOUT", 0.3)
        for read in (sg.load, read_outline):
            with pytest.raises(sg.InputError, match="truncated or damaged"):
                read(endless)
    assert sg.load(endless.with_name("whole.nc")).identical(fields)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_ends_the_wait_for_such_a_file(endless, fields):
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        try:
            sg.load(endless)
        except sg.InputError:
            pytest.skip("this HDF5 finds the damage itself")
        finally:
            timer.cancel()
    assert sg.load(endless.with_name("whole.nc")).identical(fields)
