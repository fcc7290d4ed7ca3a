import io
from dataclasses import replace

import numpy as np
import pytest
from planted import miss, observe, part, planted

from clr_core import CLR

TRUTH = planted()
DATA = observe(TRUTH)


def reloaded(model):
    file = io.BytesIO()
    model.save(file)
    return CLR.load(io.BytesIO(file.getvalue()))


@pytest.fixture(scope="module")
def model():
    fitted = CLR().fit(part(DATA, slots=slice(0, 230)))
    return reloaded(fitted)


def test_a_window_past_the_fitted_end_agrees_with_a_whole_refit(model):
    margin = model.window_margin
    window = model.predict_window(part(DATA, slots=slice(230 - 2 * margin, 240)))
    whole = reloaded(model).partial_fit(DATA).predict_interval()
    gaps, truth = ~DATA.seen[..., 230 - margin :], TRUTH[..., 230 - margin :]
    value, lower, upper = (figure[..., margin:] for figure in window)
    assert miss(value, truth, gaps) < 1.02 * miss(whole.value[..., 230 - margin :], truth, gaps)
    assert (upper - lower).mean() == pytest.approx((whole.upper - whole.lower)[..., 230 - margin :].mean(), rel=0.05)
    np.testing.assert_array_equal(value[~gaps], truth[~gaps])


def test_a_window_is_matched_by_label_and_may_be_short(model):
    kept = {"stations": [6, 1, 4], "columns": [3, 0]}
    window = part(DATA, **kept, slots=slice(100, 110))
    truth = TRUTH[kept["stations"]][:, kept["columns"], 100:110]
    value = model.predict_window(window).value
    assert miss(value, truth, ~window.seen) < miss(np.nanmean(window.values, 2, keepdims=True), truth, ~window.seen)


def test_what_the_model_cannot_know_gets_no_window(model):
    assert model.predict_window(replace(DATA, labels=replace(DATA.labels, stations=tuple("abcdefgh")))) is None
    for earlier in (np.nan, 20.1):
        values = DATA.values.copy()
        values[3, 2] = earlier
        fitted = CLR().fit(part(replace(DATA, values=values), slots=slice(0, 60)))
        assert fitted.predict_window(part(replace(DATA, values=values), slots=slice(30, 70)))
        assert fitted.predict_window(part(DATA, slots=slice(30, 70))) is None
