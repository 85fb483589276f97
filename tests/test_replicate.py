import io
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import redirect_stderr
from importlib import import_module
from operator import methodcaller
from types import SimpleNamespace

import pytest

import hawkeskit as hk
from hawkeskit import _tasks

draw = methodcaller("random")


def test_results_depend_on_neither_the_number_of_runs_nor_the_executor():
    serial = hk.replicate(draw, 20, rng=1)
    assert len(set(serial)) == 20 and hk.replicate(draw, 5, rng=1) == serial[:5]
    assert hk.replicate(draw, 5, rng=2) != serial[:5]
    for pool in (
        ThreadPoolExecutor(3),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ):
        with pool:
            assert hk.replicate(draw, 20, rng=1, executor=pool) == serial


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def test_the_bar_appears_on_long_work_that_someone_watches(monkeypatch):
    import_module("tqdm.auto")  # while TQDM_DISABLE is set, as another test may have done
    now = [0.0]
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(_tasks, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def slow(_):
        now[0] += 1

    for run, function, options, stream, shown in [
        (hk.replicate, draw, {}, Terminal(), False),
        (hk.replicate, slow, {"progress": False}, Terminal(), False),
        (hk.replicate, slow, {}, Terminal(), True),
        (hk.replicate, slow, {}, Notebook(), True),
        (hk.replicate, slow, {}, io.StringIO(), False),
        (_tasks.without_bars()(hk.replicate), slow, {}, Terminal(), False),
    ]:
        with redirect_stderr(stream):
            run(function, 4, **options)
        assert "2/4" in stream.getvalue() if shown else not stream.getvalue()


def test_an_error_names_its_run():
    runs = iter([1, 1, 0])
    with pytest.raises(ZeroDivisionError, match="run 2 of 9"):
        hk.replicate(lambda _: 1 / next(runs), 9)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((3, 2), {}, "must take a random generator"),
        ((draw, 0), {}, "at least 1"),
        ((draw, 1e9), {}, "at most"),
        ((draw, 2), {"executor": 4}, "ThreadPoolExecutor"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hk.replicate(*arguments, **options)
