"""The playground: its Python gives what it shows, its claims hold, and it can be stopped."""

import re
import threading
from html import unescape

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import assert_mean, assert_share
from scipy import integrate

import hawkeskit as hk
from hawkeskit import _tasks, course
from hawkeskit.course._playground import script
from hawkeskit.course._playground.settings import (
    BLANK,
    DATA,
    ESTIMATORS,
    EXPERIMENTS,
    KERNELS,
    LINKS,
    MENUS,
    SLIDERS,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


@pytest.fixture
def playground():
    return course.playground()


def rows(playground, label):
    """The cells of each table's row with this label."""
    found = re.findall(f"<tr><td[^>]*>{label}</td>(.*?)</tr>", playground.result.value)
    return [list(map(unescape, re.findall("<td>(.*?)</td>", row))) for row in found]


def run(code):
    exec(code, names := {})
    return names


def test_every_estimator_is_shown_as_its_python_fits_it(playground):
    damage = {"noise": 0.2, "missed": 0.1, "step": 0.02, "length": 200}
    playground.set(damage | dict.fromkeys(ESTIMATORS, True), seed=3)
    playground.fit()
    again = run(playground.code)
    assert again["events"] == playground.events and list(again["fits"]) == list(ESTIMATORS)
    ((truth, *cells),) = rows(playground, "branching ratio")
    assert truth == "0.5"
    for cell, (name, fit) in zip(cells, again["fits"].items(), strict=True):
        assert str(fit) == str(playground.fits[name])
        assert cell.startswith(f"{fit.model.branching.item():.2f}")
        assert all(note in unescape(playground.result.value) for note in fit.notes)
    ((_, first, *_, last),) = rows(playground, "check of the gaps")
    pvalue = hk.gof.rescaling(again["fits"]["likelihood"].model, again["events"]).pvalue
    assert "at random" not in str(playground.fits["spectrum"])  # it was given the counts
    assert first.endswith(f"p = {pvalue:.2g}") and last == "does not apply"


def test_the_repeats_are_those_of_their_python(playground):
    playground.set({"streams": 2, "A to B": -0.5, "repeats": 10, "length": 100}, seed=5)
    playground.repeat()
    again = run(playground.code)
    for label, name, index, truth, digits in [
        ("A to B", "branching", (1, 0), -0.5, ".3f"),
        ("decay of B", "decay", (1,), 5, ".3g"),
    ]:
        values, low, high = np.array(again["found"]["likelihood", name])[:, :, *index].T
        ((*scatter, known, bias, held),) = rows(playground, label)
        expected = values.mean(), np.median(values), values.std(ddof=1)
        assert scatter == [f"{x:{digits}}" for x in expected] and float(known) == truth
        assert bias.startswith(f"{values.mean() - truth:+{digits}}")
        assert held.startswith(f"{np.sum((low <= truth) & (high >= truth))} of {sum(low <= high)}")


def test_a_fit_with_no_interval_is_not_counted_as_a_miss(playground):
    playground.set({"A to A": -2, "repeats": 10, "likelihood": False, "steps": True})
    playground.repeat()
    assert rows(playground, "branching ratio")[0][-1] == "0 of 0; 10 had no interval"


def test_a_check_does_not_pass_a_handful_of_events(playground):
    playground.set({"baseline": 0.2, "length": 20})
    playground.fit()
    assert rows(playground, "check of the gaps") == [["", "too few events"]]


@pytest.mark.parametrize("kind", KERNELS)
def test_every_kernel_has_the_area_and_the_mean_delay_of_its_sliders(kind):
    model = script.Script(BLANK | {"kernel": kind, "A to A": -0.7, "delay": 0.5}).model
    lags = np.geomspace(1e-7, 1e7, 200_000)
    heights = model.kernel(lags)[0, 0]
    moments = [integrate.trapezoid(heights * lags**k, lags) for k in (0, 1)]
    assert_allclose(moments, [-0.7, -0.7 * 0.5], rtol=0.003)


def test_the_damage_is_what_the_sliders_say(rng):
    damaged = script.Script(BLANK | {"A to A": 0.5, "noise": 3, "missed": 0.7, "step": 0.5})
    assert_mean([damaged.record(rng).n_events / 500 for _ in range(30)], 0.3 * 2 + 3)
    quakes = script.Script(BLANK | {"source": next(iter(DATA)), "noise": 1})
    assert_mean([quakes.record(rng).n_events for _ in range(30)], 829 + 7 * quakes.noise)
    assert quakes.noise == pytest.approx(829 / 7, rel=0.005)


def fits_of(experiment, name, n, **changes):
    made = script.Script(BLANK | EXPERIMENTS[experiment] | changes)
    return [made.estimators[name](made.record(np.random.default_rng(k))) for k in range(n)]


def near(fits, value, index=(0, 0)):
    """The mean estimate is this, to the text's precision and within its sampling error."""
    found = np.array([fit.model.branching[index] for fit in fits])
    return abs(found.mean() - value) < 0.015 + 5 * found.std(ddof=1) / len(found) ** 0.5


def test_the_notebooks_three_answers():
    noisy = fits_of("noise biases the likelihood", "likelihood", 10)
    assert near(noisy, 0.35) and all(fit.intervals()["branching"].max() < 0.6 for fit in noisy)
    assert near(fits_of("noise biases the likelihood", "spectrum", 5), 0.6)
    rhythmic = fits_of("a rhythm fakes excitation", "likelihood", 10)
    assert near(rhythmic, 0.7) and all("a rhythm" in " ".join(fit.notes) for fit in rhythmic)
    assert near(fits_of("a rhythm fakes excitation", "varying baseline", 10), 0)
    hidden = fits_of("a hidden stream fakes a link", "tested links", 10)
    assert all(near(hidden, 0.12, index) for index in np.ndindex(2, 2))
    assert_share("", [fit.graph.all() and not fit.notes for fit in hidden], 0.9)
    whole = fits_of("a hidden stream fakes a link", "tested links", 10, hidden="nothing")
    assert_share("", [fit.graph[1:, 0].all() and not fit.graph[:, 1:].any() for fit in whole], 0.8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"streams": 2, "A to A": 0.5, "A to B": 0.9, "B to A": 0.9}, "spectral radius"),
        ({"baseline": 5, "length": 5000}, "Shorten the record"),
        ({"likelihood": False}, "Tick at least one"),
    ],
)
def test_what_would_hang_is_refused_and_the_next_setting_works(playground, changes, message):
    playground.set(changes)
    playground.fit()
    assert message in playground.preview.value + playground.result.value
    assert playground.code is None and not playground.fits
    playground.start_from("one stream, and nothing wrong")
    playground.fit()
    assert playground.error is None and playground.fits


def test_one_estimators_refusal_leaves_the_others(playground):
    playground.set({"streams": 2, "islands": True, "Bayes": True, "baseline": 5, "delay": 2})
    playground.fit()
    assert all(why in playground.result.value for why in ("only one stream", "take too long"))
    assert list(playground.fits) == list(run(playground.code)["fits"]) == ["likelihood"]


@pytest.mark.parametrize("source", DATA)
def test_a_data_set_has_no_truth_and_repeats_only_with_damage(playground, source):
    playground.set({"source": source, "repeats": 10})
    playground.fit()
    assert rows(playground, "branching ratio")[0][0] == "n/a"
    assert playground.controls["baseline"].layout.display == "none"
    playground.repeat()
    assert "Add some damage" in playground.result.value
    playground.set({"missed": 0.5, "noise": 0.1, "step": 0.02})
    playground.repeat()
    assert len(rows(playground, "branching ratio")[0]) == 3


@pytest.mark.parametrize("bad", [{"noise": 7}, {"kernel": "import os"}, {"colour": 1}])
def test_only_listed_values_can_be_set(playground, bad):
    with pytest.raises(ValueError, match="must be one of"):
        playground.set({"missed": 0.5} | bad)
    assert playground.settings["missed"] == 0


@pytest.mark.parametrize("interrupt", ["stop", "change"])
def test_abandoned_work_ends_and_shows_nothing_more(playground, interrupt):
    started, release, calls = threading.Event(), threading.Event(), []

    def slow(events):
        calls.append(started.set())
        release.wait(60)
        return hk.fit_mle(events)

    playground._script.estimators["likelihood"] = slow
    playground.repeat(wait=False)
    started.wait(60)
    assert "Record 1 of 20" in playground.status.value
    playground.stop() if interrupt == "stop" else playground.set({"noise": 1})
    said = playground.status.value
    release.set()
    playground._thread.join(60)
    assert (len(calls), playground.result.value, playground.status.value) == (1, "", said)


def test_stopping_reaches_the_samplers_own_threads(monkeypatch):
    events, finished = hk.Hawkes(1, hk.Exponential(0.5, 2)).simulate(500, rng=0), []
    started, show = threading.Event(), _tasks._Job.show
    monkeypatch.setattr(_tasks._Job, "show", lambda *both: started.set() or show(*both))
    thread, stop = _tasks.in_background(
        lambda: finished.append(hk.fit_bayes(events, support=2, warmup=10**7))
    )
    while thread.is_alive() and not started.wait(0.1):
        pass
    stop()
    thread.join(600)
    assert started.is_set() and not thread.is_alive() and not finished


ANY_SETTING = st.fixed_dictionaries(
    {name: st.sampled_from(options) for name, (_, options) in MENUS.items() if name != "source"}
    | {name: st.sampled_from(each.values) for name, each in SLIDERS.items() if name not in LINKS}
    | dict.fromkeys(LINKS, st.sampled_from([0, 0.3, -2, 0.9]))
    | {"length": st.sampled_from([20, 50]), "estimator": st.sampled_from(list(ESTIMATORS))}
)


@settings(max_examples=15)
@given(ANY_SETTING)
def test_any_setting_gives_a_result_or_a_reason(drawn):
    playground = course.playground()
    playground.set({"likelihood": False, drawn.pop("estimator"): True} | drawn)
    playground.fit()
    reasons = "spectral radius|Shorten the record"
    assert playground.code or re.search(reasons, str(playground.error)), playground.error
