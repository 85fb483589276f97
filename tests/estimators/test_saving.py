"""Every kind of fit survives a file, and so does every file that a release has written.

`saved/N/` holds a file of each kind in format version N, with what each printed. They are never
changed. `python -m estimators.test_saving`, run in `tests/`, adds the kinds that the current
version's folder lacks. `tests/released/fits/` has the same, as a release itself wrote them.
"""

import json
import os
import re
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from reference import uneven

import hawkeskit as hk
from hawkeskit._saved import CLASSES
from hawkeskit.estimators import saving

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
SAVED = Path(__file__).with_name("saved")
FILES = sorted([*SAVED.glob("*/*.hawkes"), *SAVED.parents[1].glob("released/fits/*/*.hawkes")])
each_file = pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}-{p.stem}")
MODEL = hk.Hawkes(1, hk.Exponential([[0.3, 0.0], [0.4, 0.2]], 3), names=["<b>x</b>", "=1+1"])
PAIR = MODEL.simulate(15, trials=3, rng=0)
ONE = PAIR.select(streams=0)
with warnings.catch_warnings(action="ignore", category=hk.HawkesWarning):  # the window is too wide
    DATED = hk.read_events(
        hk.datasets.ridgecrest_file(),
        start="2019-07-05",
        end="2019-07-14",
        timezone="America/Los_Angeles",
    )
GROWING = hk.Poisson(lambda t: t / 20 * (1 + np.sin(np.pi * t / 5))).simulate(150, rng=0)
QUAKES = hk.ETAS(2, 0.03, 0.01, 1.2, 1.2, threshold=3, step=0.1).simulate(60, rng=0)
BAYES = {"support": 1, "draws": 20, "chains": 2}
KINDS = {
    "exponential": lambda: hk.fit_mle(DATED, fixed={"decay": np.array([30.0])}),
    "power_law": lambda: hk.fit_mle(PAIR, kernel="power_law", graph=MODEL.branching != 0),
    "network": lambda: hk.fit_network(PAIR),
    "whittle": lambda: hk.fit_whittle(ONE, noise=0.1, frequencies=30, rng=0),
    "lasso": lambda: hk.fit_lasso(PAIR, support=1, bins=4, gamma=0.1),
    "lasso_haar": lambda: hk.fit_lasso(PAIR, support=1, bins=4, dictionary="haar", gamma=0),
    "lasso_fourier": lambda: hk.fit_lasso(ONE, support=1, bins=3, dictionary="fourier", gamma=0),
    "histogram": lambda: hk.fit_histogram(hk.datasets.tataat(), support=1e4, bins=5),
    "rate": lambda: hk.fit_rate(PAIR, method="haar"),
    "rate_constant": lambda: hk.fit_rate(PAIR, method="constant"),
    "hazard": lambda: hk.fit_hazard([1, 2, 3, 5], [1, 1, 0, 1], covariate=[1, 2, 3, 4]),
    "bayes_random": lambda: hk.fit_bayes(PAIR, rng=np.random.default_rng(1), **BAYES),
    "bayes_beta": lambda: hk.fit_bayes(PAIR, prior="beta", rng=0, **BAYES),
    "bayes_exponential": lambda: hk.fit_bayes(PAIR, prior="exponential", rng=0, **BAYES),
    "bayes_regular": lambda: hk.fit_bayes(PAIR, prior="regular", rng=0, **BAYES),
    "histogram_irregular": lambda: hk.fit_histogram(ONE, bins=3, strategy="irregular"),
    "histogram_nested": lambda: hk.fit_histogram(ONE, bins=5, strategy="nested", penalty="holdout"),
    "lasso_shrunken": lambda: hk.fit_lasso(PAIR, bins=2, weights="adaptive", refit=False),
    "network_threshold": lambda: hk.fit_network(PAIR, method="threshold"),
    "rate_smooth": lambda: hk.fit_rate(ONE, method="gaussian"),
    "trend": lambda: hk.fit_mle(hk.Poisson(lambda t: 1 + t / 10).simulate(100, rng=0)),
    "observed": lambda: hk.fit_lasso(
        uneven(PAIR, [(0, 15), (5, 9), (2, 12)], True), support=1, bins=2
    ),
    "baseline_day": lambda: hk.fit_mle(DATED, baseline="steps", pieces=4, period="1d"),
    "baseline_functions": lambda: hk.fit_mle(PAIR, baseline=[1, np.sin]),
    "baseline_product": lambda: hk.fit_mle(GROWING, baseline="auto", period=10),
    "baseline_network": lambda: hk.fit_network(PAIR, baseline="linear", pieces=2, period="trial"),
    "baseline_lasso": lambda: hk.fit_lasso(PAIR, support=1, bins=2, baseline="steps", pieces=3),
    "scales": lambda: hk.fit_mle(PAIR, scales=2, fixed={"decay": [1, 10]}),
    "steps": lambda: hk.fit_mle(PAIR, kernel="steps", bins=[0, 0.2, 1]),
    "etas": lambda: hk.fit_etas(QUAKES.window(0.5, 60, history=True), threshold=3.1, reference=4),
    "whittle_counts": lambda: hk.fit_whittle(DATED.binned("6h"), rng=0),
    "whittle_noise": lambda: hk.fit_whittle(ONE, noise="fit", fixed={"decay": 3}, penalty=0.1),
    "whittle_rectangle": lambda: hk.fit_whittle(
        PAIR, kernel="rectangle", keep=[0.9, 0.8], frequencies=np.arange(1, 30) / 15, penalty=0.1
    ),
}


@cache
def made(kind):
    return KINDS[kind]()


def numbers(fit):
    """What a user relies on, through public names only."""
    if not isinstance(fit, hk.Fit):
        return [*fit.hazard.ravel(), *fit.survival([1.5], covariate=[2]).ravel()]
    events = fit.events
    if events.step:
        parts = [events.bin_counts(), events.bin_edges(), fit.spectrum([0.5]).real]
        return np.concatenate([*parts, *fit.standard_errors.values()], axis=None).tolist()
    parts = [fit.log_likelihood, fit.model.log_likelihood(events), fit.n_parameters, fit.graph]
    parts += [events.to_frame()["time"].sum(), events.counts, events.start, events.end]
    parts += [fit.model.intensity(events, [1.0, 5.0]), *fit.standard_errors.values()]
    if hasattr(fit, "draw"):
        parts += [fit.edge_probability, fit.draw(1, 7).kernel([0.3])]
    if hasattr(fit, "retune"):
        parts += [fit.retune(**{"gamma" if hasattr(fit, "gamma") else "penalty": 0.5}).coefficients]
    return np.concatenate([np.ravel(part) for part in parts]).tolist()


def fields_in(path):
    objects = json.loads(zipfile.ZipFile(path).read("fit.json"))["objects"]
    return {(each["class"], field) for each in objects for field in each["fields"]}


def kinds_of_notes(fit):
    return [note.kind for note in (*fit.notes, *getattr(fit, "remarks", ()))]


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_comes_back_whole(kind, tmp_path):
    fit = made(kind)
    fit.save(path := tmp_path / "a.hawkes")
    back = hk.load(path)
    assert type(back) is type(fit) and str(back) == str(fit)
    # A caller's function comes back as polynomial pieces, which match it only up to rounding.
    rounding = 1e-13 if kind == "baseline_functions" else 0
    np.testing.assert_allclose(numbers(back), numbers(fit), rtol=rounding)
    assert [each.name for each in tmp_path.iterdir()] == ["a.hawkes"]
    # To drop or rename a field, raise VERSION and add a migration. One may be added.
    assert fields_in(path) >= fields_in(SAVED / str(saving.VERSION) / f"{kind}.hawkes")
    assert kinds_of_notes(back) == kinds_of_notes(fit)
    if isinstance(fit, hk.Fit):
        assert (back.events, back.events.origin) == (fit.events, fit.events.origin)
        assert str(back.refit(fit.events)) == str(fit.refit(fit.events))
        held = back.events.bin_counts() if back.events.step else back.events.times()
        assert not held.flags.writeable


@each_file
def test_files_of_every_version_open(path, tmp_path):
    fit, expected = hk.load(path), json.loads((path.parent / "numbers.json").read_text())
    assert numbers(fit) == pytest.approx(expected[path.stem], rel=1e-4, abs=1e-9, nan_ok=True)
    assert fit.summary() and fit.plot() is not None
    assert "other" not in kinds_of_notes(fit)
    fit.save(tmp_path / "again")
    assert str(hk.load(tmp_path / "again")) == str(fit)


@pytest.mark.parametrize("kind", sorted(path.stem for path in SAVED.glob("1/*.hawkes")))
def test_the_migration_gives_what_the_next_version_saved(kind):
    old, new = (hk.load(SAVED / version / f"{kind}.hawkes") for version in "12")
    assert str(old) == str(new) and kinds_of_notes(old) == kinds_of_notes(new)
    # Some of the two were fitted on different machines.
    assert numbers(old) == pytest.approx(numbers(new), rel=1e-9, nan_ok=True)


def test_every_field_is_public_and_in_the_manual(tmp_path):
    manual, found = (SAVED.parents[2] / "docs/saving.md").read_text("utf-8").splitlines(), set()
    for kind in KINDS:
        made(kind).save(tmp_path / kind)
        found |= fields_in(tmp_path / kind)
    assert {name for name, _ in found} == set(CLASSES)
    for name, field in found:
        own = [row for row in manual if row.startswith("|") and f"`{name}`" in row.split("|")[1]]
        assert not field.startswith("_") and f"`{field}`" in "".join(own), (name, field)


def test_renaming_private_attributes_needs_no_migration(package_copy):
    private = {
        name
        for kind in CLASSES.values()
        for base in kind.__mro__
        for name in vars(base).get("__annotations__", ())
        if name.startswith("_") and not list(package_copy.folder.rglob(f"{name}.py"))
    }
    assert {"_trials", "_values", "_posterior"} <= private
    for path in package_copy.folder.rglob("*.py"):
        renamed, n = re.subn(rf"\b({'|'.join(private)})\b", r"\1_renamed", path.read_text("utf-8"))
        if n and path.name != "_migrations.py":  # which names the fields of old files
            path.write_text(renamed, "utf-8")
    code = f"import hawkeskit as hk; print(*map(hk.load, {list(map(str, FILES))}), sep='\\n')"
    assert (
        package_copy.run(code).splitlines() == "\n".join(map(str, map(hk.load, FILES))).splitlines()
    )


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


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "fit").touch(0o600)
    made("rate").save(path, overwrite=True)
    assert path.stat().st_mode & 0o777 == 0o600 and path.stat().st_size


@pytest.mark.parametrize("model", [hk.Poisson([1, 2]), MODEL, hk.Hawkes(1, hk.Shape(np.sin, 1))])
def test_a_callers_own_fit_comes_back_as_it_was_given(model, tmp_path):
    given = {"method": "mine", "n_parameters": 1, "converged": None, "remarks": ["so"]}
    errors = {"rate": np.ones(3), "baseline": np.float64(0.5)}
    hk.Fit(model, PAIR, log_likelihood=-3, standard_errors=errors, **given).save(tmp_path / "a")
    back = hk.load(tmp_path / "a")
    assert (str(back.model), back.aic, back.converged, back.remarks) == (
        str(model),
        8,
        None,
        ("so",),
    )
    np.testing.assert_equal(back.standard_errors, errors)


def test_a_function_cannot_be_saved(tmp_path):
    fit = hk.Fit(hk.Poisson([np.cos, 1]), PAIR, method="mine", n_parameters=0, converged=True)
    with pytest.raises(TypeError, match="only plain data"):
        fit.save(tmp_path / "a")
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (folder := SAVED / str(saving.VERSION)).mkdir(exist_ok=True)
    record = folder / "numbers.json"
    expected = json.loads(record.read_text()) if record.exists() else {}
    for kind in KINDS:
        if kind not in expected:
            made(kind).save(folder / f"{kind}.hawkes")
            expected[kind] = numbers(made(kind))
    record.write_text(json.dumps(expected))
