"""The chunks and the digests of datasets with samples, and what an encoding may ask for."""

import hashlib
import zlib

import netCDF4
import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip._base.paths import size_on_disk
from spectralgossip.archive import blocks, digests
from spectralgossip.archive.damage import DamagedArchiveError
from spectralgossip.archive.reading import inspect_archive
from spectralgossip.archive.verification import VerifiedArray

both_formats = pytest.mark.parametrize("name", ["a.nc", "a.zarr"])


def make(dims=("run", "time", "x", "y")):
    values = np.random.default_rng(0).random((6, 5, 64, 64))
    return xr.Dataset({"u": (dims, values)}, {dims[0]: np.arange(6) * 10})


def chunks_in(path):
    with xr.open_dataset(path) as ds:
        return tuple(ds.u.encoding.get("preferred_chunks", {}).values())


def digests_in(path):
    return xr.load_dataset(path, group="spectralgossip_digests")


@both_formats
@pytest.mark.parametrize("dims", [("seed", "n", "v1", "v2"), ("run", "time", "x", "y")])
def test_each_sample_has_a_chunk_and_a_digest_beside_those_of_format_1(dims, name, tmp_path):
    path = sg.save(ds := make(dims), tmp_path / name)
    tables, values = digests_in(path), ds.u.values
    assert chunks_in(path) == (1, 5, 64, 64) and inspect_archive(path) == 7
    assert bytes(tables.u_sha256.values) == hashlib.sha256(values.tobytes()).digest()
    found = [int.from_bytes(row, "big") for row in tables.u_crc32.values]
    assert found == [zlib.crc32(sample.tobytes()) for sample in values]


@pytest.mark.parametrize("compress", [True, False])
def test_a_changed_sample_is_named_and_spoils_no_other(compress, tmp_path):
    path = sg.save(ds := make(), tmp_path / "a.nc", compress=compress)
    with netCDF4.Dataset(path, "a") as file:
        file["u"][4, 3, 2, 1] = 7
    with sg.load(path, lazy=True) as lazy:
        np.testing.assert_array_equal(lazy.u[[5, 0, 3]], ds.u[[5, 0, 3]])
        with pytest.warns(sg.GossipWarning, match="u has changed at run = 40"):
            lazy.u[4, 0].compute()
    with pytest.warns(sg.GossipWarning, match="at run = 40"):
        sg.load(path)
    with pytest.raises(DamagedArchiveError, match="at run = 40"):
        inspect_archive(path)


@pytest.mark.parametrize("table", ["u_crc32", "u_sha256"])
def test_check_compares_both_tables(table, tmp_path):
    with netCDF4.Dataset(path := sg.save(make(), tmp_path / "a.nc"), "a") as file:
        file["spectralgossip_digests"][table][0] = 0
    with pytest.raises(DamagedArchiveError, match="u has changed"):
        inspect_archive(path)


@both_formats
def test_a_large_sample_is_kept_and_read_in_pieces(name, tmp_path, monkeypatch):
    for module in (blocks, digests):
        monkeypatch.setattr(module, "SAMPLE_VALUES", 5000)
    values = np.random.default_rng(0).random((2, 3, 130, 130))
    path = sg.save(xr.Dataset({"u": (("seed", "n", "v1", "v2"), values)}), tmp_path / name)
    keys, read = [], VerifiedArray._read
    monkeypatch.setattr(
        VerifiedArray, "_read", lambda *a, **k: keys.append(read(*a, **k)) or keys[-1]
    )
    with sg.load(path, lazy=True) as lazy:
        np.testing.assert_array_equal(lazy.u[1, 2], values[1, 2])
    assert chunks_in(path) == (1, 1, 130, 130) and inspect_archive(path) == 7
    assert sum(each.size for each in keys) == 130**2


@both_formats
@pytest.mark.parametrize(
    ("key", "chunks", "compress", "lazy"),
    [
        ("chunksizes", (2, 5, 32, 64), True, False),
        ("chunks", (2, 5, 32, 64), False, False),
        ("chunks", (2, 5, 32, 64), True, True),
        ("chunksizes", (6, 1, 50, 50), True, False),
    ],
)
def test_an_encoding_chooses_chunks_and_type(
    key, chunks, compress, lazy, name, tmp_path, monkeypatch
):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 100_000)  # A block can't hold all the samples.
    ds = make().chunk(run=3) if lazy else make()
    ds.u.encoding = {key: chunks, "dtype": "float32"}
    path = sg.save(ds, tmp_path / name, compress=compress)
    assert chunks_in(path) == chunks and inspect_archive(path) == 7
    xr.testing.assert_identical(sg.load(path), ds.astype("float32"))
    assert (sg.load(path).u.dtype, ds.u.dtype) == (np.float32, np.float64)


@pytest.mark.parametrize(
    ("encoding", "reason"),
    [
        ({"chunksizes": (1, 5)}, "it has 4 dimensions"),
        ({"chunks": (1, 0, 2.5, "a")}, "positive whole number"),
        ({"dtype": "float16"}, "only float32 and float64"),
        ({"dtype": "nonsense"}, "not a type"),
        ({"dtype": "S1"}, "only real numbers"),
        ({"dtype": "int16", "scale_factor": 0.1}, "does not pack"),
    ],
)
def test_an_encoding_that_is_not_obeyed_is_explained(encoding, reason, tmp_path):
    (ds := make()).u.encoding = encoding
    with pytest.warns(sg.GossipWarning, match=reason):
        path = sg.save(ds, tmp_path / "a.nc")
    xr.testing.assert_identical(sg.load(path), ds)


@pytest.mark.parametrize(
    ("value", "dtype"), [(1e300, "f4"), (0.5, int), (np.nan, int), (300, "i1")]
)
def test_values_that_do_not_fit_the_type_are_refused(value, dtype, tmp_path):
    ds = xr.Dataset({"u": xr.Variable("x", [1, value], encoding={"dtype": dtype})})
    with pytest.raises(sg.InputError, match="don't fit"):
        sg.save(ds, tmp_path / "a.nc")
    assert sg.load(sg.save(ds.isel(x=[0]), tmp_path / "a.nc")).u.dtype == dtype


@both_formats
def test_what_a_reader_left_in_an_encoding_is_no_request(name, tmp_path):
    def saved(ds):
        return sg.save(ds, tmp_path / "b.nc", overwrite=True)

    (ds := make()).u.encoding = {"chunks": (3, 5, 8, 8), "dtype": "float32"}
    read = xr.load_dataset(sg.save(ds, tmp_path / name))
    assert chunks_in(saved(read)) == (3, 5, 8, 8)
    part = read.isel(time=0)
    assert chunks_in(saved(part)) == (1, 64, 64)
    part.u.encoding["chunksizes"] = (2, -1, 100)
    assert chunks_in(saved(part)) == (2, 64, 64)
    finer = read.copy(data={"u": ds.u.values})
    with pytest.warns(sg.GossipWarning, match="left from a file"):
        xr.testing.assert_equal(sg.load(saved(finer)), ds)


@both_formats
def test_bytes_that_shrink_and_bytes_that_do_not_share_a_chunk(name, tmp_path):
    values = np.random.default_rng(0).standard_normal((2, 300, 300)).astype("float32")
    values[1] = values[1].round()
    ds = xr.Dataset({"u": (("seed", "v1", "v2"), values)})
    path = sg.save(ds, tmp_path / name)
    np.testing.assert_array_equal(xr.load_dataset(path).u, values)
    assert size_on_disk(path) < 0.7 * values.nbytes
