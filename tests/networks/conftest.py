import pytest

from spectralgossip.inputs.threads import single_threaded_blas


@pytest.fixture(autouse=True)
def _dense_references_do_not_compete_for_cores():
    with single_threaded_blas():
        yield


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="file.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
