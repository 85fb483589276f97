"""`fit_etas` finds the maximum, knows its errors, and says when events are missing."""

import numpy as np
import pytest
from benchmarks.model_rates import aftershocks, catalogue, etas
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import Z, assert_derivatives, assert_share, etas_double_sum, random_catalogue
from scipy import optimize

import hawkeskit as hk
from hawkeskit.estimators.etas._family import Aftershocks
from hawkeskit.estimators.mle._records import Timeline
from hawkeskit.estimators.mle._target import Target

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
NAMES = ["baseline", "K", "c", "alpha", "p"]


def values(model):
    return np.array([model.baseline.item(), model.K, model.c, model.alpha, model.p])


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.floats(0.3, 5), st.booleans())
def test_the_cost_is_the_double_sum_and_has_its_derivatives(seed, p, fixed):
    model, events = random_catalogue(p, np.random.default_rng(seed))
    assume((events := events.above(3)).n_events > 1)
    known = np.array([np.nan, model.K if fixed else np.nan, np.nan, np.nan, np.nan])
    family = Aftershocks(reference=model.reference)
    target = Target(Timeline(events), 0, known, False, family)
    theta = np.append(
        [model.baseline.item() * target.unit, 1],
        family.inward(np.array([model.c, p, model.alpha]), target.unit),
    )
    theta[1] = model.K / target.cost.reported(theta, np.eye(5))[0].item()
    score = -target.problem.point_at(theta).cost - target.n * np.log(target.unit)
    assert score == pytest.approx(etas_double_sum(model, events), abs=1e-4 * target.n, rel=1e-4)
    assert_derivatives(
        target.problem.point_at,
        theta,
        step=1e-3 * np.abs(theta).clip(max=1) ** [1, 1, 0, 0, 0],
        tolerance=5e-3,
    )


@pytest.mark.parametrize("p", [0.8, 1.3])
def test_a_general_optimiser_agrees_on_the_maximum_and_the_errors(p, rng):
    model = aftershocks(p, end=300)
    events = model.simulate(300, rng=rng)
    fit = hk.fit_etas(events, threshold=3, reference=5)

    def cost(x):
        return -etas_double_sum(hk.ETAS(*np.exp(x), threshold=3, reference=5), events)

    start, at = np.log(values(model) * [1, np.exp(3), 1, 1, 1]), np.log(values(fit.model))
    assert fit.log_likelihood >= -optimize.minimize(cost, start, method="L-BFGS-B").fun - 1e-4
    h = 1e-3 * np.eye(5)
    bends = [
        [cost(at + a + b) - cost(at + a - b) - cost(at - a + b) + cost(at - a - b) for a in h]
        for b in h
    ]
    expected = values(fit.model) * np.diag(np.linalg.inv(np.array(bends) / 4e-6)) ** 0.5
    assert [fit.standard_errors[name].item() for name in NAMES] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("name", NAMES)
def test_fixing_a_parameter_at_its_estimate_changes_nothing(name, rng):
    events = aftershocks(1.1).simulate(600, rng=rng)
    free = hk.fit_etas(events)
    fixed = hk.fit_etas(events, fixed={name: values(free.model)[NAMES.index(name)]})
    assert values(fixed.model) == pytest.approx(values(free.model), rel=5e-3)
    assert fixed.n_parameters == 4 and fixed.standard_errors[name] == 0


def test_p_may_be_fixed_at_one_and_the_unit_of_time_does_not_matter(rng):
    days = aftershocks(1.0).simulate(600, rng=rng)
    seconds = hk.Events(
        days.times() * 86_400 + 1e9, marks=days.marks(), start=1e9, end=1e9 + 600 * 86_400
    )
    one, other = (hk.fit_etas(each, fixed={"p": 1}) for each in (days, seconds))
    assert values(other.model) == pytest.approx(
        values(one.model) * [1 / 86_400, 1, 86_400, 1, 1], rel=1e-3
    )
    assert "branching ratio infinite" in str(one) and not one.notes


@pytest.mark.parametrize("n", [12, pytest.param(100, marks=pytest.mark.thorough)])
@pytest.mark.parametrize(("p", "sequence"), [(0.8, False), (0.8, True), (1.3, True)])
def test_intervals_cover_and_a_complete_catalogue_gets_no_note(p, sequence, n, rng):
    rows = [etas(*catalogue(p, sequence, rng)) for _ in range(n)]
    for name in [*NAMES, "b"]:
        assert_share(None, [row[name] for row in rows], 0.9)
    for name in ("incomplete", "varying"):
        assert_share(None, [row[name] for row in rows], 0, 0.05)


def test_a_rhythm_is_noted_and_then_fitted(rng):
    model = aftershocks(1.3, 0.5, lambda t: 2 + 1.6 * np.sin(2 * np.pi * t / 24))
    events = model.simulate(1000, rng=rng)
    assert any("a rhythm over a period of 24" in note for note in hk.fit_etas(events).notes)
    fit = hk.fit_etas(events, baseline="auto")
    assert "chose a rhythm" in str(fit) and abs(fit.model.p - 1.3) < Z * fit.standard_errors["p"]
    assert fit.forecast(10, paths=50, rng=rng, uncertainty=False).chance(3) == 1


@pytest.mark.parametrize(("step", "offset"), [(0.1, 0.05), (1 / 3, 0), (0.5, 0), (1, 0)])
def test_the_b_value_holds_on_any_grid_of_magnitudes(step, offset, rng):
    events = hk.ETAS(8.0, 0.02, 0.01, 1.0, 1.2, threshold=2).simulate(400, rng=rng)
    marks = (2 + offset + (events.marks() - 2) // step * step).astype(np.float32)
    fit = hk.fit_etas(hk.Events(events.times(), marks=marks, end=400), threshold=2)
    assert abs(fit.model.b - 1) < Z * fit.standard_errors["b"] < 0.1
    assert fit.simulate(rng=rng).marks().min() == pytest.approx(marks.min())
    assert fit.model.log_likelihood(fit.events) == pytest.approx(fit.log_likelihood)


def kept(events, mask):
    return hk.Events(events.times()[mask], marks=events.marks()[mask], end=events.end)


def test_missing_events_are_noted_and_the_rule_finds_the_threshold(rng):
    events = aftershocks(1.2, baseline=4.0).simulate(1000, rng=rng)
    times, marks = events.times(), events.marks()
    faint = kept(events, rng.random(len(marks)) < np.interp(marks, [2.9, 3.5], [0, 1]))
    assert any("too few for one b-value" in note for note in hk.fit_etas(faint).notes)
    fit = hk.fit_etas(faint, threshold="auto")
    assert 3.3 <= fit.model.threshold <= 4 and abs(fit.model.b - 1) < Z * fit.standard_errors["b"]
    assert fit.refit(events).model.threshold == fit.model.threshold
    assert fit.model.log_likelihood(faint) == pytest.approx(fit.log_likelihood)
    drowned = kept(events, (np.diff(times, prepend=-1) > 0.02) | (marks > 3.6))
    assert any("when the rate is high" in note for note in hk.fit_etas(drowned).notes)


def test_the_bootstrap_takes_the_whole_catalogue_and_unknown_magnitudes_are_noted(rng):
    _, events = catalogue(0.9, True, rng)
    fit = hk.fit_etas(events, threshold=3.2)
    assert (
        hk.gof.bootstrap(fit, events, draws=19, rng=rng, progress=False).sizes
        == fit.events.n_events
    )
    marks = np.where(np.arange(events.n_events) % 50, events.marks(), np.nan)
    fit = hk.fit_etas(hk.Events(events.times(), marks=marks, end=30))
    assert f"Left out {np.isnan(marks).sum()} events with no magnitude." in fit.notes


@pytest.mark.parametrize(
    ("marks", "options", "message"),
    [
        (None, {}, "needs marks"),
        ([3, 3, 3], {}, "not all equal"),
        ([10, 2000, 30], {}, "logarithm"),
        ([np.nan] * 3, {}, "all missing"),
        ([3, 4, 5], {"threshold": 4.5}, "leaves 1 event"),
        ([3, 4, 5], {"threshold": "auto"}, "no threshold"),
        ([3, 4, 5], {"threshold": "best"}, "threshold must be"),
        ([3, 4, 5], {"fixed": {"mu": 0}}, "each key of fixed"),
        ([3, 4, 5], {"fixed": {"p": 0.01}}, "from 0.2 to 10"),
        ([3, 4, 5], {"fixed": {"baseline": 0}}, "make its seed a history"),
        ([3, 4, 5], {"largest": 2}, "largest must be"),
    ],
)
def test_bad_input_names_the_cause(marks, options, message):
    with pytest.raises(ValueError, match=message):
        hk.fit_etas(hk.Events([1, 2, 3], marks=marks, end=4), **options)


def test_a_refit_keeps_the_magnitude_that_k_refers_to():
    """A threshold between two steps of the magnitudes is raised to the next, and is then kept."""
    events = hk.ETAS(1.0, 0.02, 0.01, 1.0, 1.2, threshold=3, step=0.1).simulate(500, rng=0)
    fit = hk.fit_etas(events, threshold=2.95)
    assert (fit.model.threshold, fit.model.reference) == (3.0, 2.95)
    assert values(fit.refit(events).model) == pytest.approx(values(fit.model))
