"""A cache of machine code that is damaged, or can't be written, costs only a compilation."""

import os

import numba
import pytest

from spectralgossip._base.compiling import compiled


def double(x):
    return 2 * x


def was_compiled_afresh():
    """Call `double` as a new process would."""
    function = compiled.__wrapped__(double)
    assert function(21) == 42
    return not function.stats.cache_hits


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert was_compiled_afresh()
    assert not was_compiled_afresh()
    return tmp_path


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cut_file_is_replaced(cache, pattern, kept):
    (file,) = cache.rglob(pattern)
    os.truncate(file, int(kept * file.stat().st_size))
    assert was_compiled_afresh()
    assert not was_compiled_afresh()


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_file_that_can_be_neither_read_nor_written_is_done_without(cache, pattern):
    (file,) = cache.rglob(pattern)
    file.unlink()
    file.mkdir()
    assert was_compiled_afresh()


def test_a_full_disk_leaves_no_index_to_the_code_for_other_types(cache, monkeypatch):
    def fail(*arguments):
        raise OSError("No space left on device")

    (index,) = cache.rglob("*.nbi")
    os.truncate(index, 0)
    with monkeypatch.context() as full:
        full.setattr("numba.core.caching.IndexDataCacheFile._save_data", fail)
        assert compiled.__wrapped__(double)(0.25) == 0.5
    assert compiled.__wrapped__(double)(0.25) == 0.5
