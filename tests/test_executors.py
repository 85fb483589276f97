"""Work gives the same numbers wherever it runs."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import hawkeskit as hk
from hawkeskit import _tasks

MODEL = hk.Hawkes(1.0, hk.Exponential([[0.3, 0.0], [0.4, 0.2]], 3.0))
EVENTS = MODEL.simulate(60, trials=4, rng=0)


def everything(executor):
    fit = hk.fit_mle(EVENTS, executor=executor)
    return [
        fit.model.branching,
        hk.fit_mle(EVENTS, kernel="power_law", executor=executor).model.branching,
        hk.gof.bootstrap(fit, draws=19, rng=0, executor=executor).statistics,
        hk.fit_bayes(EVENTS, draws=50, rng=0, executor=executor).posterior["branching"],
        *(
            hk.fit_network(EVENTS, method=method, executor=executor).pvalues
            for method in ("wald", "student", "threshold")
        ),
        hk.replicate(np.random.Generator.random, 5, rng=0, executor=executor),
    ]


def assert_same_as_in_turn(executor):
    with warnings.catch_warnings(action="ignore", category=hk.HawkesWarning):
        for ours, theirs in zip(everything(None), everything(executor), strict=True):
            assert np.array_equal(ours, theirs)


def test_processes():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert_same_as_in_turn(pool)


def test_a_local_dask_cluster():
    """The manual's page on performance runs a whole study on one."""
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        assert_same_as_in_turn(client.get_executor(pure=False))


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "100000 100000\n"}, 1),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "9900000 100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_threads_follow_a_containers_quota(files, expected, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_tasks, "CGROUP", tmp_path)
    monkeypatch.setattr(_tasks.os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert _tasks.processors() == expected
