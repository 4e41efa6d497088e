"""The stopping rule, on errors whose course is known."""

import pytest

from spectralgossip.engines.stopping import StallTest, StoppingRule, outcome_of


def rounds_until_stall(test, error):
    rule, errors = StoppingRule(None, test), []
    for n in range(1000):
        errors.append(error(n))
        if rule.stalls(errors):
            return len(errors)
    return None


def test_an_error_stalls_in_the_second_stretch_on_its_floor():
    def floored(n):
        return max(0.5**n, 2.0**-20)

    assert rounds_until_stall(StallTest(10, below=1e-3), floored) == 40
    assert rounds_until_stall(StallTest(10, below=1e-3, growth=2), floored) == 150
    assert rounds_until_stall(StallTest(10, below=1e-9), floored) is None


def test_growing_stretches_wait_for_a_slow_run():
    def slow(n):
        return 0.995**n

    assert rounds_until_stall(StallTest(10, below=0.5), slow) == 150
    assert rounds_until_stall(StallTest(10, below=0.5, growth=2), slow) is None


def test_only_an_algorithm_that_may_lose_the_mean_stops_on_a_wrong_value():
    assert StoppingRule(1e-6, may_lose_mean=True).is_final(0.1, 0.1, 1e-7)
    assert not StoppingRule(1e-6, may_lose_mean=True).is_final(0.1, 0.1, 1e-3)
    assert not StoppingRule(1e-6).is_final(0.1, 0.1, 1e-7)


@pytest.mark.parametrize(
    ("error", "tolerance", "outcome"),
    [
        (1e-7, 1e-6, "converged"),
        (1e-7, None, "finished"),
        (1.5, 1e-6, "tolerance not met"),
        (3.0, None, "diverged"),
    ],
)
def test_the_outcome_of_a_run_that_keeps_the_mean(error, tolerance, outcome):
    assert outcome_of(error, 0.0, error, tolerance, may_lose_mean=True) == outcome
