"""Jobs too large for the memory are refused beforehand, and long ones can be interrupted."""

import json
import os
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from matplotlib.figure import Figure

import hawkeskit as hk
from hawkeskit import _memory, _tasks
from hawkeskit.estimators import _variation
from hawkeskit.estimators.bayes import _guide, _record
from hawkeskit.estimators.mle import baselines
from hawkeskit.models import base

UNDER_A_CAP = """
import json, resource, sys, tracemalloc, warnings
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import numpy as np
import hawkeskit as hk
from hawkeskit.estimators.bayes._record import laid_out

warnings.simplefilter("ignore")
model = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))
events = model.simulate(n_events=10_000, rng=0)
wide = hk.Events(list(np.random.default_rng(0).random((10_000, 3))), end=1)
dense = hk.Hawkes(np.ones(500), hk.Exponential(np.full((500, 500), 0.001), 2.0))

def read(value):
    return hk.read_events(json.dumps(value).encode())

def bytes_a_pair():
    tracemalloc.start()
    pairs = len(laid_out(events, 100.0, 0, True).lags)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / pairs

def outcome(call):
    try:
        return str(eval(call))
    except ValueError as error:
        return str(error)

print(json.dumps([outcome(call) for call in sys.argv[1:]]))
"""
REFUSED = {
    "hk.fit_mle(wide)": "events.select(streams=",
    "hk.fit_bayes(wide)": "fewer streams",
    "wide.correlogram()": "fewer bins or streams",
    "wide.periodogram(per_octave=4)": "fewer frequencies or streams",
    "model.simulate(9e7)": "lower end",
    "model.simulate(n_events=10**9)": "lower n_events",
    "model.simulate(1, trials=10**8)": "lower trials",
    "model.simulate(1, burn_in=9e7)": "lower burn_in",
    "model.family_tree(9e7)": "lower end",
    "model.forecast(events, 1, paths=10**8)": "lower paths",
    "events.split(10**8)": "lower n",
    "read([[1.0]] * 20_000 + [list(range(20_000))])": "a row an event",
    "read([{f'k{k}': 1} for k in range(17_000)])": "a row an event",
    "hk.read_events(b'1,' * 15_000 + b'1' + b'\\n2.5,3' * 100_000)": "a row an event",
}
DONE = {
    "len(wide.plot().lines) <= 50": "True",
    "hk.plots.network(dense).get_xlabel()": "the strongest 5,000 of 250,000 links",
    "model.simulate(9e7, max_events=10).n_events": "10",
    "bytes_a_pair() < 40": "True",
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_large_calls_under_a_cap_of_4_gb():
    # Each thread reserves address space, so their number must not follow the machine.
    settings = os.environ | {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", UNDER_A_CAP, *REFUSED, *DONE]
    run = subprocess.run(command, capture_output=True, text=True, env=settings, check=False)
    assert run.returncode == 0, run.stderr
    outcomes = dict(zip([*REFUSED, *DONE], json.loads(run.stdout), strict=True))
    for call, remedy in REFUSED.items():
        assert "GB of memory, and this process has" in outcomes[call], call
        assert remedy in outcomes[call], call
    assert {call: outcomes[call] for call in DONE} == DONE


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        (None, {}, 8e9),
        ("0::/\n", {"memory.max": "max\n"}, 8e9),
        ("0::/\n", {"memory.max": "2000000000\n"}, 2e9),
        ("0::/hub/ann\n", {"hub/ann/memory.max": "max", "hub/memory.max": "1000000000"}, 1e9),
        ("0::/hub/ann\n", {"hub/bob/memory.max": "1000000000"}, 8e9),
        ("5:cpu:/a\n4:memory:/job\n", {"memory/job/memory.limit_in_bytes": "3000000000"}, 3e9),
        ("4:memory:/unseen\n", {"memory/memory.limit_in_bytes": str(2**63 - 4096)}, 8e9),
    ],
)
def test_memory_follows_the_machine_and_a_container(
    membership, files, limit, tmp_path, monkeypatch
):
    for name, text in (files | ({"own": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_memory, "CGROUP", tmp_path)
    monkeypatch.setattr(_memory, "MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(_memory, "sys", SimpleNamespace(platform="darwin"))  # has no ulimit -v
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=8e9))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=3e8))
    _memory.require(limit - 3e8, "this", "do less")
    with pytest.raises(ValueError, match=r"this would need about .* left; do less\."):
        _memory.require(limit - 2e8, "this", "do less")


def test_a_simulation_of_unforeseen_size_stops_where_the_room_ends(monkeypatch):
    monkeypatch.setattr(base, "_most_events", lambda _: 50_000)
    model = hk.Hawkes(1.0, hk.Exponential(0.99, 2.0))
    for method in ("gillespie", "thinning", "branching"):
        with pytest.raises(ValueError, match="all that there is room for"):
            model.simulate(10_000, method=method, rng=0)


def test_a_slow_kernel_is_not_taken_at_its_stationary_rate():
    model = hk.Hawkes(1.0, hk.Exponential(0.99, 1.0))  # 100 events a unit, in the end
    assert 1e7 <= model._expected_events(1.0, 10**7) < 2e7


def test_too_many_parameters_are_refused_however_much_memory_there_is(monkeypatch):
    monkeypatch.setattr(_memory, "available", lambda: 1e15)
    with pytest.raises(ValueError, match=r"2,500 active streams.*graph="):
        hk.fit_mle(hk.Events(list(np.linspace(0, 1, 2500)[:, None]), end=1))


COUNTERS = {
    "correlogram": lambda events: events.correlogram(0.1).counts,
    "bins": lambda events: hk.fit_lasso(events, support=0.1).model.branching,
    "haar": lambda events: hk.fit_lasso(events, support=0.1, dictionary="haar").model.branching,
    "waves": lambda events: hk.fit_lasso(events, support=0.1, dictionary="fourier").model.branching,
}


@pytest.fixture(scope="module")
def chain():
    return hk.datasets.scenarios.chain().simulate(6, trials=2, rng=0).window(1, 6, history=True)


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
@pytest.mark.parametrize("name", COUNTERS)
def test_counting_pairs_pauses_for_an_interrupt_and_loses_nothing(name, chain, monkeypatch):
    whole, pauses = COUNTERS[name](chain), []
    monkeypatch.setattr(_tasks, "SLICE", 1)
    monkeypatch.setattr(_tasks, "checkpoint", lambda: pauses.append(1))
    np.testing.assert_array_equal(COUNTERS[name](chain), whole)
    passes = 1 if name == "correlogram" else 2  # the second is for the Gram matrix
    assert len(pauses) > (passes - 0.2) * chain.n_events


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_blocks_and_running_totals_leave_the_samplers_draws_as_they_are(chain, monkeypatch):
    def branching():
        fit = hk.fit_bayes(chain, support=0.5, draws=20, chains=1, rng=0)
        return fit.model.branching

    assert not len(_record.laid_out(chain, 0.5, 0, True).tallies)
    plain = branching()
    monkeypatch.setattr(_record, "CROWDED", 2)
    for module in (_record, _guide):
        monkeypatch.setattr(module, "BLOCK", 1000)
    assert len(_record.laid_out(chain, 0.5, 0, True).tallies)
    np.testing.assert_allclose(branching(), plain, rtol=1e-9)


def test_a_raster_of_many_streams_puts_each_event_in_its_row():
    times = np.random.default_rng(0).random((130, 2))
    ax = hk.Events(list(times), end=1).plot(ax=Figure().add_subplot())
    strokes = np.concatenate([line.get_xydata() for line in ax.lines]).reshape(-1, 3, 2)
    np.testing.assert_array_equal(strokes[:, 0, 0], np.sort(times).ravel())
    np.testing.assert_allclose(strokes[:, :2, 1].mean(axis=1), np.arange(130).repeat(2), atol=1e-9)


INTERRUPTED = """
import os, signal, threading
import hawkeskit as hk

model = hk.Hawkes(1.0, hk.{kernel})
events = model.simulate(100, rng=0)
for work in (lambda: model.simulate(1e5, rng=0), lambda: model.forecast(events, 500, rng=0)):
    work()  # compiled
    for _ in range(3):
        try:
            threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGINT)).start()
            while True:
                work()
        except BaseException as error:
            print(type(error).__name__)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a signal would end the process")
@pytest.mark.parametrize("kernel", ["Exponential(0.5, 2)", "Steps([0.5], [0, 1])"])
def test_ctrl_c_in_a_compiled_loop_is_a_keyboard_interrupt(kernel):
    # A shell that runs the tests in the background has the signal ignored.
    heeded = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = heeded + INTERRUPTED.format(kernel=kernel)
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.split() == ["KeyboardInterrupt"] * 6, result.stderr


def short_trials(n, seed, baseline=1.0):
    return hk.Hawkes(baseline, hk.Exponential(0.5, 2)).simulate(10, trials=n, rng=seed)


def test_a_chance_period_is_not_laid_out_in_every_trial(monkeypatch):
    monkeypatch.setattr(baselines, "SCREEN", 100.0)  # so that chance is sure to offer a period
    events = short_trials(1500, 0)
    assert _variation.Series(events).lines(baselines.SCREEN, padding=4)
    hk.fit_mle(events.select(trials=slice(20)), baseline="steps", pieces=2)  # compiled
    tracemalloc.start()
    fit = hk.fit_mle(events, baseline="auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8 and abs(fit.model.branching - 0.5) < 4 * fit.standard_errors["branching"]


@pytest.mark.thorough
def test_a_true_fast_rhythm_in_many_trials_is_still_found():
    events = short_trials(1500, 0, lambda t: 1 + 0.5 * np.sin(40 * np.pi * t))
    assert "over a period of 0.05" in str(hk.fit_mle(events, baseline="auto"))


def test_knots_that_would_not_fit_are_refused(monkeypatch):
    events = short_trials(1500, 0)
    monkeypatch.setattr(_memory, "available", lambda: 1e9)
    with pytest.raises(ValueError, match=r"knots over all trials.*fewer pieces="):
        hk.fit_mle(events, baseline="linear", pieces=24, period=0.0065)
