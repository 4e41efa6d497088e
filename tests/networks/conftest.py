import pytest

from spectralgossip._base.context import single_threaded_blas


@pytest.fixture(autouse=True)
def _dense_references_do_not_compete_for_cores():
    with single_threaded_blas():
        yield
