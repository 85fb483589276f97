import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import LEVEL, assert_mean

import hawkeskit as hk
from hawkeskit import course
from hawkeskit._value import as_html
from hawkeskit.course.topics import _shared, earthquakes, inhibition, rhythms, simulation


def artists(explorer):
    return [len(ax.get_children()) for ax in explorer._canvas.figure.axes]


def limits(explorer):
    return [ax.axis() for ax in explorer._canvas.figure.axes]


def corners(ends):
    """Every choice of ends, in an order that moves one control at a time, and so draws it once."""
    if not ends:
        return [()]
    rest = corners(ends[1:])
    return [(ends[0][0], *each) for each in rest] + [(ends[0][1], *each) for each in rest[::-1]]


SLOW = {"prior draws", "selection", "approximation", "bins", "tightening"}


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.thorough if n in SLOW else ()) for n in course.EXPLORERS],
)
def test_every_corner_of_the_controls_draws_on_the_same_axes(name):
    explorer = course.explore(name)
    assert explorer.widget and explorer.error is None
    first, defaults = bytes(explorer.image.value), explorer.settings
    count, view, pictures = artists(explorer), limits(explorer), set()
    ends = [(slider.values[0], slider.values[-1]) for slider in explorer.sliders.values()]
    for corner in [*corners(ends), defaults.values()]:
        for control, value in zip(explorer.controls.values(), corner, strict=True):
            control.value = value
            assert explorer.error is None
            assert "nan" not in explorer.caption
            lines = explorer.caption.splitlines()  # more would make the page jump
            assert len(lines) <= 2 and max(map(len, lines)) < 135, explorer.caption
            assert as_html(explorer.caption) in explorer._text.value
        pictures.add(bytes(explorer.image.value))
    assert len(pictures) > len(ends)
    assert (artists(explorer), limits(explorer)) == (count, view)
    assert explorer.image.value == first, "a frame left something behind"
    for _ in range(3):
        explorer.button.click()
        assert explorer.error is None and explorer.image.value != first


def test_two_explorers_share_nothing():
    one, other = course.explore("first look"), course.explore("first look")
    before = other.render()
    assert one.widget
    one.controls["branching"].value = -1
    assert one.render() != other.render() == before


def test_an_error_is_shown_as_text_and_kept_for_tests(monkeypatch):
    explorer = course.explore("first look")
    assert explorer.widget
    count = artists(explorer)

    def broken(**_):
        explorer.record.plot([1], [1])
        raise ValueError("<b>")

    with monkeypatch.context() as patch:
        patch.setattr(explorer, "draw", broken)
        explorer.button.click()
    assert isinstance(explorer.error, ValueError)
    assert "&lt;b&gt;" in explorer.message.value
    assert artists(explorer) == count
    explorer.button.click()
    assert (explorer.error, explorer.message.value) == (None, "")


def test_requests_made_during_a_frame_merge_into_one(monkeypatch):
    explorer, drawn = course.explore("first look"), []
    assert explorer.widget
    started, release = threading.Event(), threading.Event()

    def slow(branching, **_):
        drawn.append(branching)
        started.set()
        release.wait(60)
        return ""

    monkeypatch.setattr(explorer, "draw", slow)
    worker = threading.Thread(target=explorer.button.click)
    worker.start()
    started.wait(60)
    for value in (0.1, 0.2, 0.3):
        explorer.controls["branching"].value = value
    release.set()
    worker.join()
    assert drawn == [0.6, 0.3]


@pytest.mark.parametrize("branching", [-2.0, 0.7])
def test_the_coupled_sampler_is_exact_and_monotone(branching):
    samples = [_shared.coupled(2.0, branching, 4.0, 20.0, seed) for seed in range(150)]
    events = hk.Events.from_trials([sample.times() for sample in samples], end=20)
    model = hk.Hawkes(2.0, hk.Exponential(branching, 4.0))
    assert hk.gof.rescaling(model, events).pvalue > LEVEL
    fewer, more = sorted([samples[0].times(), _shared.coupled(2, 0, 4, 20, 0).times()], key=len)
    assert np.isin(fewer, more).all()


def test_the_steps_shown_are_a_true_thinning():
    _, bounds, times, heights, levels = np.array(simulation.candidates(0.6, 2.0, 5000, 0)).T
    model = hk.Hawkes(1.0, hk.Exponential(0.6, 2.0))
    events = hk.Events(times[heights < levels], end=times[-1])
    assert_allclose(model.intensity(events, times)[0], levels)
    assert (levels <= bounds).all()
    assert_mean(hk.gof.rescaling(model, events).gaps[0], 1)


def test_the_surface_is_the_librarys_likelihood():
    events = hk.Hawkes(2.0, hk.Exponential(-1.2, 3.0)).simulate(50, rng=0)
    branchings, decays = np.linspace(-2.5, 0.5, 13), np.array([0.5, 3.0, 9.0])
    expected = [
        [hk.Hawkes(2.0, hk.Exponential(b, decay)).log_likelihood(events) for b in branchings]
        for decay in decays
    ]
    heights, cliff = inhibition.surface(events, 2.0, branchings, decays)
    assert_allclose(heights, expected)
    assert (np.isinf(heights) == (branchings < cliff[:, None])).all()


def test_the_exercises_likelihood_is_the_librarys():
    weights = np.array([0.5, 3.0, 1.0])
    model = hk.Hawkes(lambda t: weights[(t % 6 // 2).astype(int)], hk.Exponential(0.6, 2.0))
    events = model.simulate(18, rng=0)
    right, slips = rhythms.step_likelihoods(events.times(), 18, weights, 6, 0.6, 2.0)
    assert right == pytest.approx(model.log_likelihood(events))
    assert len({round(value, 6) for value in [right, *slips.values()]}) == len(slips) + 1


def test_the_exercises_etas_likelihood_is_the_librarys():
    times, excess = np.array([0, 0.1, 0.7, 0.8, 2.5]), np.array([2.5, 0.3, 1.2, 0, 0.6])
    parameters = 0.7, 0.2, 0.03, 1.4, 1.2
    events = hk.Events(times, marks=3 + excess, end=4, history=True)
    right, slips = earthquakes.etas_likelihoods(times, excess, 4, *parameters)
    assert right == pytest.approx(hk.ETAS(*parameters, threshold=3).log_likelihood(events))
    assert len({round(value, 6) for value in [right, *slips.values()]}) == len(slips) + 1


@pytest.mark.parametrize("alpha", [0, 1, 3])
def test_the_productivity_explorer_keeps_the_branching_ratio_that_the_lesson_derives(alpha):
    model, beta = earthquakes.Productivity.model(alpha, 0.6), np.log(10)
    mean = beta / (beta - alpha) * np.expm1((alpha - beta) * 4) / np.expm1(-beta * 4)
    assert model.K * model.c ** (1 - model.p) / (model.p - 1) * mean == pytest.approx(0.6)


def test_a_shift_by_one_trial_is_a_fair_shuffle():
    verdict = course.check(
        "shuffle trials", lambda a, b, rng: list(zip(a, b[1:] + b[:1], strict=True))
    )
    assert verdict.status == "correct"


@pytest.mark.parametrize(("stimulus", "link"), [(40, 0), (0, 0.3), (40, 0.3)])
def test_the_excess_over_shuffled_trials_is_the_link(stimulus, link):
    explorer, excesses = course.explore("shuffle predictor"), []
    for seed in range(20):
        explorer.seed = seed
        events = explorer.sample(stimulus, link, 0)
        excess = explorer.rates(events) - explorer.rates(events.shuffled(rng=seed))
        excesses.append(excess @ np.diff(explorer.LAGS))
    assert_mean(excesses, link)


def test_the_drift_has_the_echos_mean_and_covariance():
    differences = []
    for seed in range(100):
        moments = []
        for events in rhythms.Imitation.records(seed, 1.0):
            counts = np.histogram(events.times(), np.arange(rhythms.MONTH + 1))[0]
            excess = counts - rhythms.MEAN_RATE
            moments.append([excess.mean(), np.mean(excess**2), np.mean(excess[3:] * excess[:-3])])
        differences.append(np.subtract(*moments))
    for column in np.transpose(differences):
        assert_mean(column, 0)
