import matplotlib.pyplot as plt
import pytest

import spectralgossip as sg


@pytest.fixture(autouse=True)
def _figures_are_never_shown(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda *_, **__: pytest.fail("show was called"))


@pytest.fixture(scope="session")
def line():
    return sg.simulate("lazy-line", n=[0, 10, 40], alpha=[0.5, 1])


@pytest.fixture(scope="session")
def plane():
    return sg.simulate("triangular", n=[0, 5, 20], alpha=[0.75, 1])


@pytest.fixture(scope="session")
def space():
    return sg.simulate("lazy-cubic", n=6)
