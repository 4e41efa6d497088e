from pathlib import Path

import numpy as np
import pytest

import spectralgossip as sg

FROZEN = Path(__file__).parents[1] / "frozen"


def test_a_line_is_the_distance_from_the_limit():
    ds = sg.verify("lazy-line")
    norm, bound = sg.plots.verdict_sequences(
        ds, ["corollary_1", "corollary_1_factor", "theorem_3_bounded"]
    )
    assert norm.get_label() == "corollary_1, corollary_1_factor: holds"
    row = ds.sel(statement="corollary_1")
    np.testing.assert_allclose(norm.get_ydata(), abs(row.sequence / row.predicted - 1))
    assert bound.get_ydata()[-1] == ds.measured.sel(statement="theorem_3_bounded")
    assert len(sg.plots.verdict_sequences(row)) == 1
    with pytest.raises(sg.InputError, match="theorem_4"):
        sg.plots.verdict_sequences(ds, "theorem4")


def test_an_archive_without_sequences_has_its_chart_alone():
    old = sg.load(FROZEN / "verify.nc")
    assert len(sg.plots.overview(old).axes) == 1
    with pytest.raises(sg.InputError, match="sequence"):
        sg.plots.verdict_sequences(old)


def test_the_sharp_rate_is_drawn_where_it_is_known():
    ds = sg.errors("lazy-line", [8, 64], alpha=[0.5, 1])
    ax = sg.plots.limit_errors(ds)[0].axes
    (rate,) = (line for line in ax.lines if "sharp" in line.get_label())
    np.testing.assert_allclose(rate.get_ydata(), [0.183013 / 4, 0.183013 / 16], rtol=1e-5)
    assert len(sg.plots.limit_errors(ds, "epd_sq_error")[0].axes.lines) == 2


def test_an_unmet_assumption_is_a_footnote_and_leaves_the_chart_its_width():
    ax = sg.plots.verdict_chart(sg.verify("line"))[0].axes
    assert [text.get_text() for text in ax.get_yticklabels()[:2]] == ["theorem_1", "theorem_2 ¹"]
    assert ax.get_xlabel().splitlines()[1] == " ¹ assumes aperiodic"
