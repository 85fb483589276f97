"""Every time and rate takes a quantity, and every length of time takes text or a timedelta."""

from datetime import timedelta
from fractions import Fraction
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
import quantities as pq

import hawkeskit as hk

MODEL = hk.Hawkes(2, hk.Exponential(0.5, 3), time_unit="day")
EVENTS = MODEL.simulate(200, rng=0)
BAYES = {"draws": 20, "chains": 1, "rng": 0}
lenient = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
LENGTHS = {
    "correlogram": lambda x: EVENTS.correlogram(x).edges,
    "leftovers": lambda x: hk.gof.leftovers(MODEL, EVENTS, support=x).pvalue,
    "lasso": lambda x: hk.fit_lasso(EVENTS, support=x, lead_in=x).coefficients,
    "histogram": lambda x: hk.fit_histogram(EVENTS, support=x, lead_in=x).coefficients,
    "bayes": lambda x: hk.fit_bayes(EVENTS, support=x, **BAYES).kernel_band([x]),
    "edges": lambda x: hk.fit_mle(EVENTS, kernel="steps", bins=[0, x]).aic,
    "period": lambda x: hk.fit_mle(EVENTS, baseline="steps", pieces=2, period=x).aic,
    "bandwidth": lambda x: hk.fit_rate(EVENTS, method="gaussian", bandwidth=x).rate([x]),
    "penalty's unit": lambda x: hk.fit_whittle(EVENTS, penalty=0.1, penalty_unit=x).model.branching,
    "jitter": lambda x: EVENTS.jitter(x, rng=0).times(),
    "bins": lambda x: EVENTS.binned(x).bin_counts(),
    "counts": lambda x: hk.Events.from_counts([1, 2], x, time_unit="day").end,
    "shuffle": lambda x: EVENTS.shuffled(x, rng=0).times(),
    "window": lambda x: EVENTS.window(x, 9).times(),
    "stretch": lambda x: EVENTS.during([(0, x)]).end,
    "simulation": lambda x: MODEL.simulate(x, burn_in=x, rng=0).times(),
    "tree": lambda x: MODEL.family_tree(x, rng=0).times,
    "horizon": lambda x: MODEL.forecast(EVENTS, x, paths=5, rng=0).counts,
    "radius": lambda x: hk.Hawkes(1, hk.PowerLaw(0.5, 1, 1), time_unit="day").radius_within(x),
    "spectrum": lambda x: MODEL.spectrum([0.1], step=x),
    "reach": lambda x: hk.plots.kernels(MODEL, reach=x).get_xlim(),
}


@lenient
@pytest.mark.parametrize("name", LENGTHS)
def test_a_length_of_time_in_any_form(name):
    expected = LENGTHS[name](2)
    for form in ("2d", "48 hours", timedelta(days=2), np.timedelta64(48, "h"), 48 * pq.h):
        np.testing.assert_equal(LENGTHS[name](form), expected)


def test_text_needs_a_unit_to_be_converted_to():
    with pytest.raises(TypeError, match=r"support must be numeric.*time_unit"):
        hk.Events([1], end=5).correlogram("2d")


@pytest.mark.parametrize(("time", "rate"), [(pq.s, pq.Hz), (pq.ms, pq.kHz), (pq.year, 1 / pq.year)])
def test_quantities_in_one_unit_count_at_their_face_value(time, rate):
    model = hk.Hawkes(10 * rate, hk.Exponential(0.5, 20 * rate))
    events = model.simulate(10 * time, rng=0)
    assert events == hk.Hawkes(10, hk.Exponential(0.5, 20)).simulate(10, rng=0)
    assert hk.Events(events.times(), end=10 * time) == events
    assert hk.Poisson(3 * rate).baseline == 3
    assert hk.Exponential.from_jump(5 * rate, 20 * rate).branching == 0.25
    assert hk.PowerLaw(0.5, 2 * time, 1).scale == 2
    assert hk.Steps([3] * rate, [0, 0.25] * time).branching == 0.75


def test_seconds_and_other_measures_need_no_unit_to_go_by():
    model = hk.Hawkes(10, hk.Exponential(0.5, 20))
    assert model.simulate(10 * pq.s, rng=0) == model.simulate(10, rng=0)
    assert hk.Events([1, 2] * pq.m, end=5 * pq.m) == hk.Events([1, 2], end=5)


def test_a_unit_is_never_dropped_in_silence():
    model = hk.Hawkes(10 * pq.Hz, hk.Exponential(0.5, 20 * pq.Hz))
    assert model.simulate(500 * pq.ms, rng=0).end == 0.5
    assert hk.Hawkes(10 * pq.Hz, hk.Exponential(0.5, 1 / pq.ms)).baseline == 0.01
    assert hk.Steps([1] * pq.Hz, [0, 5 * pq.ms]).branching == 0.005
    assert hk.Events([1], end=2 * pq.s).binned(500 * pq.ms).step == 0.5
    with pytest.warns(hk.HawkesWarning, match="taken to be in ms"):
        assert hk.Events([1], end=2).binned(1 * pq.ms).step == 1
    with pytest.raises(ValueError, match="in 'ms', and time_unit is 's'"):
        hk.Hawkes(1, hk.Exponential(0.5, 1 / pq.ms), time_unit="s")
    with pytest.raises(ValueError, match="must be a time"):
        EVENTS.jitter(1 * pq.m)
    with pytest.raises(ValueError, match="must be a rate"):
        EVENTS.add_noise(1 * pq.s)


RHYTHM = {"baseline": "steps", "pieces": 2}


@lenient
@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (hk.fit_mle, RHYTHM | {"period": timedelta(days=7)}),
        (hk.fit_network, RHYTHM | {"period": pd.Timedelta("7D")}),
        (hk.fit_lasso, RHYTHM | {"period": np.timedelta64(7 * 86_400 * 10**9, "ns")}),
        (hk.fit_mle, {"baseline": [1, np.sin], "period": 1 * pq.week}),
        (hk.fit_mle, {"baseline": "steps", "pieces": range(50, 200, 50)}),
        (hk.fit_mle, {"kernel": "steps", "bins": pd.to_timedelta(["0h", "6h", "48h"])}),
        (hk.fit_mle, {"fixed": MappingProxyType({"decay": pd.Series([3.0])})}),
        (hk.fit_mle, {"graph": pd.DataFrame([[True]], dtype=object, columns=["a"])}),
        (hk.fit_lasso, {"gamma": Fraction(1, 2), "lead_in": timedelta(days=1)}),
        (hk.fit_rate, {"method": "gaussian", "bandwidth": timedelta(days=7)}),
        (hk.fit_whittle, {"rng": np.random.SeedSequence(1), "frequencies": np.int32(100)}),
    ],
)
def test_whatever_option_a_fit_takes_is_saved_and_refitted(estimator, options, tmp_path):
    fit = estimator(EVENTS, **options)
    fit.save(tmp_path / "fit")
    assert hk.load(tmp_path / "fit").refit(EVENTS).aic == pytest.approx(fit.aic, rel=1e-9)


@lenient
def test_a_refit_keeps_the_meaning_of_a_duration():
    fit = hk.fit_lasso(EVENTS, support=timedelta(days=2))
    hours = hk.Events(24 * EVENTS.times(), end=4800, time_unit="h")
    assert fit.refit(hours).model.kernel.support == 48
    assert fit.refit(hk.Events(EVENTS.times(), end=200)).model.kernel.support == 2
