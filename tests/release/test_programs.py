"""Stored node programs, which every later release must run as their own release did."""

import json

import numpy as np
import pytest

from tests.release.releases import FROZEN, LATER, calls, estimates, recorded, stored_programs

pytestmark = pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in LATER for name in recorded(release, "estimates")],
)


def test_a_stored_program_opens_whole(release, name):
    folder = FROZEN / release / "programs" / name
    for place, program in enumerate(stored_programs(folder)):
        stored = json.loads((folder / f"{place}.json").read_bytes())
        assert stored.pop("version") in (1, 2)
        del stored["checksum"]
        assert stored.items() <= json.loads(program.to_json()).items()


def test_stored_and_fresh_programs_give_the_released_estimates(release, name):
    stored = stored_programs(FROZEN / release / "programs" / name)
    fresh = list(calls(release, "PROGRAMS")[name]().values())
    for programs in (stored, fresh):
        released = recorded(release, "estimates")[name]
        np.testing.assert_allclose(estimates(programs), released, rtol=1e-7, atol=1e-12)
