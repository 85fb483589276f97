import os
import pickle
import signal
import threading
import time

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose
from reference import assert_share, moved
from scipy import stats

import hawkeskit as hk
from hawkeskit import _tasks
from hawkeskit.datasets.scenarios import signed_pair, ten_neurons
from hawkeskit.estimators.mle._records import Timeline
from hawkeskit.estimators.network import METHODS, _selection, _wald

quiet = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
PAIR = hk.Hawkes([2.0, 3.0], hk.Exponential([[0.4, 0], [-0.5, 0.3]], [3.0, 4.0]))


@pytest.fixture(scope="module")
def trials():
    return PAIR.simulate(150, trials=10, rng=0)


@pytest.fixture(scope="module")
def fit():
    return hk.fit_network(ten_neurons().simulate(50, rng=0))


def test_the_result_is_the_maximum_likelihood_on_benjamini_and_hochbergs_graph(fit):
    ordered = np.sort(fit.pvalues, axis=None)
    last = ordered[ordered <= 0.05 * np.arange(1, 101) / 100].max()
    assert (fit.graph == (fit.pvalues <= last)).all() and (
        fit.graph == (fit.adjusted <= 0.05)
    ).all()
    direct = hk.fit_mle(fit.events, graph=fit.graph, threads=1)
    assert (direct.model.branching == fit.model.branching).all()
    assert fit.log_likelihood == pytest.approx(fit.model.log_likelihood(fit.events))
    assert (hk.fit_network(fit.events, threads=3).pvalues == fit.pvalues).all()


@quiet
def test_scores_are_the_likelihood_ratios_at_the_fitted_decay(rng):
    events = PAIR.simulate(2000, rng=rng)
    timeline, links = Timeline(events), np.array([True, False])

    def gain(graph, other):
        full = hk.fit_mle(events, graph=graph)
        less = hk.fit_mle(events, graph=other, fixed={"decay": full.model.kernel.decay})
        return abs(2 * (full.log_likelihood - less.log_likelihood)) ** 0.5

    task, point, *_ = _wald._working_model(timeline, 1, np.ones(2, bool), True)
    expected = gain([[1, 0], [1, 1]], [[1, 0], [1, 0]])
    assert _wald._fitted_scores(task.problem, point)[1] == pytest.approx(expected, abs=0.01)
    absent = _wald._working_model(timeline, 0, links, True)[-1][1]
    assert absent == pytest.approx(gain([[1, 0], [1, 1]], [[1, 1], [1, 1]]), rel=0.3, abs=0.05)


def test_the_bound_on_a_search_over_decays_matches_a_gaussian_process(rng):
    logs = np.linspace(0, 8, 81)
    paths = rng.multivariate_normal(
        0 * logs, 1 / np.cosh(np.subtract.outer(logs, logs) / 2), 40_000
    )
    bound = _wald.searched(3.0, 8.0)
    assert_share(None, np.abs(paths).max(axis=1) > 3, 0.9 * bound, bound)


def test_the_table_goes_into_networkx(fit):
    table = fit.edges()
    assert list(table) == ["source", "target", "branching", "lower", "upper", "adjusted_pvalue"]
    assert ((table.lower < table.branching) & (table.branching < table.upper)).all()
    graph = nx.from_pandas_edgelist(table, edge_attr=True, create_using=nx.DiGraph)
    assert graph["3"]["0"]["branching"] == fit.model.branching[0, 3] < 0
    assert graph.number_of_edges() == fit.graph.sum() and not graph.has_edge("0", "3")


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_fit_that_prints_draws_and_repeats(trials, method):
    named = hk.Events.from_trials(trials._trials, end=150, names=["<b>$\\x$", "b"])
    fit = pickle.loads(pickle.dumps(hk.fit_network(named, method=method)))
    assert fit.signs[0, 0] == 1 and fit.signs[1, 0] == (0 if method == "diagonal" else -1)
    assert "<b>" not in fit._repr_html_() and str(fit.refit(named)) == str(fit)
    fit.plot()[0].figure.canvas.draw()
    pyplot.close("all")


@quiet
@settings(max_examples=10)
@given(method=st.sampled_from(METHODS), clock=st.sampled_from([(1000, 0), (1 / 60, 5), (1, 1.7e9)]))
def test_the_clock_and_the_order_of_streams_do_not_matter(trials, method, clock):
    fit = hk.fit_network(trials, method=method)
    other = hk.fit_network(moved(trials.select(streams=[1, 0]), *clock), method=method)
    assert_allclose(other.model.branching[::-1, ::-1], fit.model.branching, atol=1e-4)
    assert_allclose(other.pvalues[::-1, ::-1], fit.pvalues, atol=1e-3)


def test_the_thesis_rules_by_hand():
    sizes = np.array([[0.5, -0.05], [0.15, -0.3]])
    assert _selection.largest(sizes, 0.1).tolist() == [[True, False], [True, True]]
    assert _selection.largest(sizes, 0.25).tolist() == [[True, False], [False, True]]
    jumps = np.column_stack([np.arange(1.0, 9), np.arange(-1.5, 6), np.zeros(8)])
    assert_allclose(_selection.trial_pvalues(jumps, "quantile", 8, 1), [2 / 256, 0.5, 1])
    expected = [*stats.ttest_1samp(jumps[:, :2], 0).pvalue, 1]
    assert_allclose(_selection.trial_pvalues(jumps, "student", 8, 1), expected)


def test_resampled_records_count_only_for_their_trials(rng):
    values = rng.normal(size=(10, 4000))
    jumps = np.array([values[rng.choice(10, 3, replace=False)].mean(axis=0) for _ in range(20)])
    assert_share(None, _selection.trial_pvalues(jumps, "student", 10, 3) < 0.05, 0.01, 0.08)


@quiet
def test_resampling_joins_different_trials(trials):
    records = trials.resample(3, 5, rng=0)
    assert (records.n_trials, records.end) == (5, 450)
    firsts = {round(trials.times(0, k)[0], 6) for k in range(10)}
    found = {round(records.select(trials=0).split(3).times(0, k)[0], 6) for k in range(3)}
    assert len(found) == 3 and found <= firsts
    fit = hk.fit_network(trials, method="quantile", resample=(3, 12), rng=0)
    assert fit.signs[1].tolist() == [-1, 1]


@quiet
def test_without_inhibition_no_negative_link_is_chosen(trials):
    fit = hk.fit_network(trials, inhibition=False)
    assert fit.pvalues[1, 0] > 0.5 and fit.graph[0, 0] and not fit.notes


def test_a_rare_stream_gets_no_more_links_than_its_events_can_test(rng):
    """It follows a signal of which each other stream is a noisy copy, so any of them would do."""
    signal = rng.uniform(0, 1000, 35)
    copies = np.hstack([signal + rng.uniform(0, 0.1, (5, 35)), rng.uniform(0, 1000, (5, 100))])
    events = hk.Events([signal + 0.1 + rng.exponential(0.3, 35), *copies], end=1010)
    with pytest.warns(hk.HawkesWarning) as caught:
        fit = hk.fit_network(events)
    assert fit.graph[0].sum() == 1
    assert any("no more links can be tested" in str(each.message) for each in caught)


@quiet
def test_a_stream_that_ends_before_another_begins_does_not_silence_it(rng):
    times = [rng.uniform(120, 300, 39), rng.uniform(0, 100, 100)]
    fit = hk.fit_network(hk.Events(times, end=300))
    assert fit.converged and not fit.graph[0, 1]


def test_a_hard_dead_time_is_a_link():
    gaps = 0.5 + np.random.default_rng(0).exponential(size=300)
    with pytest.warns(hk.HawkesWarning, match="ran off"):
        assert hk.fit_network(hk.Events(np.cumsum(gaps), end=gaps.sum() + 0.1)).signs.item() == -1


@pytest.mark.parametrize("method", METHODS)
def test_silent_streams_are_noted_and_do_not_sink_the_fit(trials, method):
    rows = [[*trial, [], [70.0] * (k < 2)] for k, trial in enumerate(trials._trials)]
    with pytest.warns(hk.HawkesWarning) as caught:
        fit = hk.fit_network(hk.Events.from_trials(rows, end=150), method=method)
    notes = " ".join(str(each.message) for each in caught)
    assert "'2': no events" in notes and "'3': fewer than" in notes
    assert fit.signs[0, 0] == 1 and not fit.graph[2].any() and not fit.graph[:, 2].any()
    assert not fit.graph[3].any() and not fit.graph[:, 3].any() and fit.converged


@quiet
@pytest.mark.parametrize("times", [[5.0], [5.0] * 30, [[5.0] * 30, np.arange(11.0)]])
@pytest.mark.parametrize("method", ["wald", "threshold", "diagonal"])
def test_degenerate_records_give_a_finite_result(times, method):
    fit = hk.fit_network(hk.Events(times, end=10), method=method)
    assert np.isfinite(fit.pvalues).all() and np.isfinite(fit.log_likelihood)


@quiet
@pytest.mark.skipif(os.name == "nt", reason="signals are delivered differently")
def test_an_interrupt_ends_the_running_tasks_and_starts_no_more(monkeypatch):
    started, both, waiting = [], threading.Barrier(2), threading.Event()
    monkeypatch.setattr(_tasks._Job, "show", lambda *_: waiting.set())

    def endless(k):
        started.append(k)
        if both.wait(600):
            assert waiting.wait(600)  # the caller waits for nearly all of a real fit too
            os.kill(os.getpid(), signal.SIGINT)
        while True:
            hk.fit_mle(signed_pair(1).simulate(50, rng=0).select(streams=0), threads=1)
            time.sleep(0.001)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            _tasks.side_by_side(endless, 50, threads=2, progress=False)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert sorted(started) == [0, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lasso"}, "method must be one of"),
        ({"level": 5}, "between 0 and 1"),
        ({"epsilon": 0.1}, "method='threshold'"),
        ({"method": "threshold", "epsilon": 1}, "below 1"),
        ({"resample": (3, 20)}, "'student' or 'quantile'"),
        ({"method": "student", "resample": 3}, "a pair"),
        ({"method": "student", "resample": (4, 20)}, "fewer than all"),
        ({"method": "quantile"}, "at least 6 trials"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_options(trials, options, message):
    with pytest.raises(ValueError, match=message):
        hk.fit_network(trials.select(trials=range(4)), **options)


@quiet
@pytest.mark.parametrize(("step", "rate", "end"), [(0.001, 10, 200), (1 / 30_000, 20, 1000)])
def test_a_clock_does_not_link_independent_streams(step, rate, end, rng):
    records = (hk.Poisson([rate] * 3).simulate(end, rng=rng) for _ in range(8))
    sampled = (
        hk.Events([np.floor(t / step) * step for t in e._trials[0]], end=end) for e in records
    )
    fits = list(map(hk.fit_network, sampled))
    assert_share(None, [fit.graph.any() for fit in fits], 0, 0.1)
    assert "spread over a step" in str(fits[0])


def test_one_wild_estimate_drowns_nothing():
    jumps = np.append(np.linspace(12, 19, 14), -4e9)[:, None]
    assert _selection.trial_pvalues(jumps, "student", 15, 1) < 0.01
    assert _selection.largest(np.array([[0.5, -1e6], [0.01, 0.4]]), 0.05).sum() == 3


def test_too_few_trials_for_the_quantiles_are_named():
    with pytest.warns(hk.HawkesWarning, match="too few to rule out luck"):
        hk.fit_network(ten_neurons().simulate(30, trials=6, rng=0), method="quantile")
