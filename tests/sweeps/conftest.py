import pytest

from spectralgossip.studies import partitions as parts
from spectralgossip.studies.simulate import Simulate


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_parts(monkeypatch):
    """Stream every simulation, in parts of a few slices."""
    monkeypatch.setattr(Simulate, "is_quick", False)
    monkeypatch.setattr(parts, "OPERATIONS_PER_SECOND", 5 * 10**6)


@pytest.fixture
def recipe(tmp_path):
    def write(text="", **keys):
        path = tmp_path / "sweep.toml"
        lines = [f"{key} = {value!r}\n" for key, value in keys.items()]
        path.write_text("".join(lines) + text, encoding="utf-8")
        return path

    return write
