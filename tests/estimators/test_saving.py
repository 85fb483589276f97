"""Every kind of fit survives a file, and so does every file that a release has written.

`saved/N/` holds a file of each kind in format version N, with what each printed. They are never
changed. For a new version, run this module as a script to add its folder.
"""

import io
import json
import sys
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import hawkeskit as hk
from hawkeskit.estimators import saving

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
SAVED = Path(__file__).with_name("saved")
MODEL = hk.Hawkes(1, hk.Exponential([[0.3, 0.0], [0.4, 0.2]], 3), names=["<b>x</b>", "=1+1"])
PAIR = MODEL.simulate(15, trials=3, rng=0)
DATED = hk.read_events(
    hk.datasets.ridgecrest_file(),
    start="2019-07-05",
    end="2019-07-14",
    timezone="America/Los_Angeles",
)
BAYES = {"support": 1, "draws": 20, "chains": 2}
KINDS = {
    "exponential": lambda: hk.fit_mle(DATED, fixed={"decay": np.array([30.0])}),
    "power_law": lambda: hk.fit_mle(PAIR, kernel="power_law", graph=MODEL.branching != 0),
    "network": lambda: hk.fit_network(PAIR),
    "whittle": lambda: hk.fit_whittle(PAIR.select(streams=0), noise=0.1, frequencies=30, rng=0),
    "lasso": lambda: hk.fit_lasso(PAIR, support=1, bins=4, gamma=0.1),
    "lasso_haar": lambda: hk.fit_lasso(PAIR, support=1, bins=4, dictionary="haar", gamma=0),
    "lasso_fourier": lambda: hk.fit_lasso(
        PAIR.select(streams=0), support=1, bins=3, dictionary="fourier", gamma=0
    ),
    "histogram": lambda: hk.fit_histogram(hk.datasets.tataat(), support=1e4, bins=5),
    "rate": lambda: hk.fit_rate(PAIR, method="haar"),
    "rate_constant": lambda: hk.fit_rate(PAIR, method="constant"),
    "hazard": lambda: hk.fit_hazard([1, 2, 3, 5], [1, 1, 0, 1], covariate=[1, 2, 3, 4]),
    "bayes_random": lambda: hk.fit_bayes(PAIR, rng=np.random.default_rng(1), **BAYES),
    "bayes_beta": lambda: hk.fit_bayes(PAIR, prior="beta", rng=0, **BAYES),
    "bayes_exponential": lambda: hk.fit_bayes(PAIR, prior="exponential", rng=0, **BAYES),
}


@cache
def made(kind):
    return KINDS[kind]()


def numbers(fit):
    """What a user relies on, through public names only."""
    if not isinstance(fit, hk.Fit):
        return [*fit.hazard.ravel(), *fit.survival([1.5], covariate=[2]).ravel()]
    events = fit.events
    parts = [fit.log_likelihood, fit.model.log_likelihood(events), fit.n_parameters, fit.graph]
    parts += [events.to_frame()["time"].sum(), events.counts, events.start, events.end]
    parts += [fit.model.intensity(events, [1.0, 5.0]), *fit.standard_errors.values()]
    if hasattr(fit, "draw"):
        parts += [fit.edge_probability, fit.draw(1, 7).kernel([0.3])]
    if hasattr(fit, "retune"):
        parts += [fit.retune(**{"gamma" if hasattr(fit, "gamma") else "penalty": 0.5}).coefficients]
    return np.concatenate([np.ravel(part) for part in parts]).tolist()


def layout(path):
    objects = json.loads(zipfile.ZipFile(path).read("fit.json"))["objects"]
    return {(each["class"], *sorted(each["fields"])) for each in objects}


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_comes_back_whole(kind, tmp_path):
    fit = made(kind)
    fit.save(path := tmp_path / "a.hawkes")
    back = hk.load(path)
    assert type(back) is type(fit) and str(back) == str(fit)
    assert np.array_equal(numbers(back), numbers(fit), equal_nan=True)
    assert [each.name for each in tmp_path.iterdir()] == ["a.hawkes"]
    # If this fails, an attribute has changed: raise VERSION, and add a migration.
    assert layout(path) == layout(SAVED / str(saving.VERSION) / f"{kind}.hawkes")
    if isinstance(fit, hk.Fit):
        assert (back.events, back.events.origin) == (fit.events, fit.events.origin)
        assert str(back.refit(fit.events)) == str(fit.refit(fit.events))
        assert not back.events.times().flags.writeable


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("*/*.hawkes")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_files_of_every_version_open(path):
    fit, expected = hk.load(path), json.loads((path.parent / "numbers.json").read_text())
    assert numbers(fit) == pytest.approx(expected[path.stem], rel=1e-4, abs=1e-9, nan_ok=True)
    assert fit.summary() and fit.plot() is not None


def test_nothing_is_lost(tmp_path, monkeypatch):
    (path := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        made("rate").save(path)

    def broken(_, file):
        file.write(b"half")
        raise OSError("disk full")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk full"):
        patch.setattr(saving, "write", broken)
        made("rate").save(path, overwrite=True)
    assert path.read_text() == "mine" and len(list(tmp_path.iterdir())) == 1
    made("rate").save(path, overwrite=True)
    assert hk.load(path).method == made("rate").method
    with pytest.raises(FileNotFoundError, match="folder"):
        made("rate").save(tmp_path / "no" / "a")


def altered(change):
    source, file = zipfile.ZipFile(SAVED / "1" / "rate.hawkes"), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, change(name, source.read(name)))
    return file


def pickled(name, data):
    np.save(file := io.BytesIO(), np.array([{}], dtype=object))
    return file.getvalue() if name.endswith(".npy") else data


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (lambda: io.BytesIO(b"time\n1\n"), "not a saved fit"),
        (lambda: io.BytesIO((SAVED / "1" / "rate.hawkes").read_bytes()[:-30]), "damaged"),
        (lambda: altered(lambda _, d: d.replace(b'"version": 1', b'"version": 99')), "upgrade"),
        (lambda: altered(lambda _, d: d.replace(b'"RateFit"', b'"os.system"')), "not a saved fit"),
        (lambda: altered(pickled), "allow_pickle"),
    ],
)
def test_bad_files(file, message):
    with pytest.raises(ValueError, match=message):
        hk.load(file())


def test_a_function_cannot_be_saved(tmp_path):
    fit = hk.Fit(hk.Poisson([np.cos, 1]), PAIR, method="mine", n_parameters=0, converged=True)
    with pytest.raises(TypeError, match="only plain data"):
        fit.save(tmp_path / "a")
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (folder := SAVED / str(saving.VERSION)).mkdir(parents=True)
    for kind in KINDS:
        made(kind).save(folder / f"{kind}.hawkes")
    expected = {kind: numbers(made(kind)) for kind in KINDS}
    sys.exit(not (folder / "numbers.json").write_text(json.dumps(expected)))
