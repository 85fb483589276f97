import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, Z, random_model
from scipy import integrate

import hawkeskit as hk

ONE = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))
RECORD = hk.Events([1.0], end=2)


@pytest.mark.parametrize("kind", KINDS)
def test_values_and_branching_follow_the_formula(kind, rng):
    slow = random_model(kind, 2, rng)
    model, lags = pickle.loads(pickle.dumps(slow.model)), rng.uniform(0, 2, 50)
    assert (model.baseline.shape, model.branching.shape) == ((2,), (2, 2))
    assert not model.kernel([-1.0, 0.0]).any()
    for i, j in np.ndindex(2, 2):
        assert_allclose(model.kernel(lags)[i, j], slow.function(i, j, lags), atol=1e-9)

        def value(t, i=i, j=j):
            return slow.function(i, j, np.array([t]))[0]

        area = integrate.quad(value, 0, 2, points=slow.breaks)[0]
        assert model.branching[i, j] == pytest.approx(area + integrate.quad(value, 2, np.inf)[0])


@pytest.mark.parametrize("exponent", [0.05, 1.0, 30.0])
def test_the_power_laws_mixture_keeps_its_stated_accuracy(exponent):
    model = hk.Hawkes(0.0, hk.PowerLaw(0.5, 0.01, exponent))
    lags = 0.01 * np.geomspace(1e-6, min(1e10, 1e30 ** (1 / (1 + exponent)) - 1), 200)
    found = model.intensity(hk.Events([0.0], end=lags[-1]), lags)
    assert_allclose(found, model.kernel(lags)[0], rtol=1e-12)


def test_spectral_radius_and_mean_rate_by_hand():
    model = hk.Hawkes([1, 2], hk.Exponential([[0.0, 0.8], [0.2, 0.0]], [1, 3]))
    assert model.spectral_radius == pytest.approx(0.4)
    assert_allclose(model.mean_rate, np.array([2.6, 2.2]) / 0.84)
    assert hk.Hawkes(1, hk.Steps([-3.0, 0.5], [0, 1, 2])).spectral_radius == pytest.approx(0.5)


def test_mean_rate_allows_for_clipping():
    # A dead time of 1 after each event, then a wait of mean 1/2.
    rate = hk.Hawkes(2.0, hk.Steps([-50.0], [0, 1])).mean_rate
    assert rate[0] == pytest.approx(1 / 1.5, rel=Z * 0.005)


def test_mean_rate_admits_a_tail_that_it_cannot_reach():
    with pytest.warns(hk.HawkesWarning, match="lags too long"):
        assert hk.Hawkes(1, hk.PowerLaw(-0.5, 1, 0.1)).mean_rate > 0


def test_labels_that_disagree_are_noticed():
    model = hk.Poisson([1, 5], names=["a", "b"], time_unit="s")
    with pytest.raises(ValueError, match="reorder"):
        model.log_likelihood(hk.Events({"b": [1], "c": []}, end=2))
    with pytest.warns(hk.HawkesWarning, match="nothing was converted"):
        model.log_likelihood(hk.Events([[1], []], end=2, time_unit="ms"))


def test_jump_form():
    kernel = hk.Exponential.from_jump([[1, -2], [3, 4]], [2, 8])
    assert_allclose(kernel.branching, [[0.5, -1], [0.375, 0.5]])
    assert_allclose(kernel.jump, [[1, -2], [3, 4]])


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: hk.Exponential(0.5, 0), ValueError, "decay must be finite and greater than 0"),
        (lambda: hk.Exponential(np.nan, 1), ValueError, "branching must be finite"),
        (lambda: hk.Exponential([0.1, 0.2], 1), ValueError, "square matrix"),
        (lambda: hk.Exponential(np.eye(2), [1, 2, 3]), ValueError, "number of streams is 2"),
        (lambda: hk.PowerLaw(0.5, 1, -1), ValueError, "exponent must be"),
        (lambda: hk.Steps([1, 2], [0, 1]), ValueError, "2 edges call for"),
        (lambda: hk.Steps([1], [1, 0]), ValueError, "increasing"),
        (lambda: hk.Shape(3, 1), TypeError, "must be a function"),
        (lambda: hk.Shape(lambda t: t * np.inf, 1), ValueError, "must be bounded"),
        (lambda: hk.Shape(lambda t: 1 / t, 1), ValueError, "without limit near 0"),
        (lambda: hk.Hawkes(-1, ONE.kernel), ValueError, "baseline must be finite and at least 0"),
        (lambda: hk.Hawkes(1, np.exp), TypeError, "hk.Shape"),
        (lambda: hk.Poisson(-1), ValueError, "rate must be"),
        (lambda: hk.Poisson(np.cos).log_likelihood(RECORD), ValueError, "must not be negative"),
        (lambda: hk.Hawkes(1, hk.Exponential(1.5, 1)).mean_rate, ValueError, "radius is 1.5"),
        (lambda: ONE.log_likelihood([1.0]), TypeError, "hk.Events"),
        (lambda: ONE.log_likelihood(hk.Events([[1], []], 2)), ValueError, "the model has 1"),
        (lambda: ONE.intensity(RECORD, [3.0]), ValueError, "outside the window"),
        (lambda: ONE.log_likelihood(RECORD, compensator="x"), ValueError, "one of 'exact'"),
    ],
)
def test_bad_input_names_the_cause(make, error, message):
    with pytest.raises(error, match=message):
        make()
