"""A saved fit that is damaged, or has been edited, is refused with the reason."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hawkeskit as hk

SAVED = Path(__file__).with_name("saved")
POISSON = {"rate": 1, "names": None, "time_unit": None}


def unpacked(name):
    archive = zipfile.ZipFile(SAVED / f"{name}.hawkes")
    members = {member: archive.read(member) for member in archive.namelist()}
    return json.loads(members.pop("fit.json")), members


def packed(document, members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in {**members, "fit.json": json.dumps(document)}.items():
            archive.writestr(name, data)
    return file


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def arrays_in(value):
    """Each reference to an array. A caller's options are checked only when `refit` uses them."""
    if isinstance(value, dict) and "array" in value:
        yield value
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from () if key in ("options", "_recipe") else arrays_in(each)
    elif isinstance(value, list):
        for each in value:
            yield from arrays_in(each)


def outcome(file):
    """All that a fit stores, as it would store it now."""
    fit, again = hk.load(file), io.BytesIO()
    hk.estimators.saving.write(fit, again)
    archive = zipfile.ZipFile(again)
    return [archive.read(name) for name in archive.namelist()]


@pytest.mark.parametrize(
    "name", sorted(f"{path.parent.name}/{path.stem}" for path in SAVED.glob("*/*.hawkes"))
)
def test_an_array_of_the_wrong_size_is_refused_or_was_never_needed(name):
    document, members = unpacked(name)
    whole, refused = outcome(packed(document, members)), 0
    references = list(arrays_in(document["objects"]))
    for each in references:
        each.pop("shape", None)  # so that only the classes' own checks are left
    for member in {each["array"] for each in references}:
        array = np.load(io.BytesIO(members[member]))
        for wrong in resized(array, array.ndim - is_free(document, member)):
            try:
                found = outcome(packed(document, members | {member: npy(wrong)}))
            except ValueError as error:
                assert "is damaged" in str(error)
                refused += 1
            else:  # version 1 also held what is now derived
                assert document["version"] == 1 and found == whole, (member, wrong.shape)
    assert refused >= 4


def resized(array, axes):
    """Longer and shorter by one, along each of its first axes; and as one number."""
    yield np.ones((), array.dtype)
    for axis in range(axes):
        widths = [(0, k == axis) for k in range(array.ndim)]
        yield np.pad(array, np.array(widths, int), constant_values=1)
        if array.shape[axis]:
            yield np.delete(array, 0, axis)


def is_free(document, member):
    """Whether it holds polynomials, which may have any degree."""
    return any(each["fields"].get("pieces") == {"array": member} for each in document["objects"])


def test_an_array_must_have_the_shape_that_it_was_saved_with():
    document, members = unpacked("2/rate")
    for member, data in members.items():
        shorter = npy(np.load(io.BytesIO(data))[..., :-1])
        with pytest.raises(ValueError, match=f"{member} has shape .* was saved with"):
            hk.load(packed(document, members | {member: shorter}))


def edited(name, kind, field, change):
    """A file in which one field of the first object of a class is changed."""
    document, members = unpacked(name)
    fields = next(each["fields"] for each in document["objects"] if each["class"] == kind)
    if callable(change):
        member = fields[field]["array"]
        members[member] = npy(change(np.load(io.BytesIO(members[member]))))
    elif change is ...:
        del fields[field]
    else:
        fields[field] = change
    return packed(document, members)


@pytest.mark.parametrize(
    ("name", "kind", "field", "change", "message"),
    [
        ("1/exponential", "Exponential", "decay", lambda a: a[:0], "its Exponential, decay has"),
        ("1/lasso", "Hawkes", "baseline", lambda a: a[:1], r"baseline has shape \(1,\)"),
        ("1/lasso", "Events", "times", lambda a: a[:-1], "its Events, times has shape"),
        ("2/lasso", "Events", "times", np.flip, "in order"),
        ("2/lasso", "Events", "times", lambda a: a + 1, "within the window"),
        ("2/lasso", "Events", "times", lambda a: a * np.nan, "finite"),
        ("2/lasso", "Events", "counts", lambda a: a * 1.0, "array of int"),
        ("2/lasso", "Events", "counts", np.negative, "from 0 up"),
        ("2/lasso", "Events", "names", ["a"], "names has length 1"),
        ("2/lasso", "Events", "end", ..., "end is missing"),
        ("2/lasso", "Contrast", "dictionary", "waves", "dictionary must be one of"),
        ("2/lasso", "LassoFit", "model", 3, "model must be Model"),
        ("2/lasso", "LassoFit", "estimator", "fit_later", "made by 'fit_later'.*upgrade"),
        ("1/bayes_beta", "Table", "pieces", lambda a: a[..., :1], "degree 1 or 7"),
        ("2/exponential", "Exponential", "decay", np.negative, "greater than 0"),
        ("2/bayes_beta", "Shape", "knots", np.flip, "increasing"),
        ("2/histogram", "HistogramFit", "size", 99, "size be one of them"),
        ("2/network", "NetworkFit", "pvalues", lambda a: a + 2, "pvalues must lie from 0 to 1"),
        ("2/network", "NetworkFit", "level", 7.0, "level must lie from 0 to 1"),
        ("2/hazard", "HazardFit", "hazard", np.negative, "hazard must lie from 0"),
        ("2/exponential", "Fit", "n_parameters", -3, "n_parameters must be"),
        ("2/exponential", "Fit", "converged", "no", "converged must be"),
        ("2/exponential", "Fit", "log_likelihood", {"float": "nan"}, "must be a number"),
        ("2/etas", "Events", "marks", lambda a: a * np.inf, "marks must be finite"),
        ("2/rate", "Events", "later", [0, 1], "the field 'later'.*upgrade"),
        ("2/observed", "Events", "windows", np.flipud, "within the window"),
        ("2/observed", "Events", "end", 16.0, "from start to end"),
        ("2/rate", "Events", "times", lambda a: np.array([{}]), "allow_pickle"),
    ],
)
def test_a_bad_field_is_named(name, kind, field, change, message):
    with pytest.raises(ValueError, match=message):
        hk.load(edited(name, kind, field, change))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 99}, "version 99.*upgrade"),
        ({"format": "other"}, "another format"),
        ({"objects": [{"class": "os.system", "fields": {}}]}, "not a saved fit.*'os.system'"),
        ({"objects": [{"class": "Poisson", "fields": POISSON}]}, "no fit"),
    ],
)
def test_a_bad_document(changes, message):
    document, members = unpacked("2/rate")
    with pytest.raises(ValueError, match=message):
        hk.load(packed(document | changes, members))


@pytest.mark.parametrize(
    "data", [b"time\n1\n", (SAVED / "1/rate.hawkes").read_bytes()[:-30]], ids=["text", "cut"]
)
def test_what_is_no_whole_zip_file(data):
    with pytest.raises(ValueError, match="not a saved fit, or is damaged"):
        hk.load(io.BytesIO(data))


@pytest.mark.parametrize(
    ("name", "field"),
    [("whittle", "periodogram"), ("bayes_beta", "posterior"), ("lasso", "settings")],
)
def test_a_later_field_within_a_field_is_not_passed_over(name, field):
    document, members = unpacked(f"2/{name}")
    document["objects"][-1]["fields"][field]["dict"]["later"] = 1
    with pytest.raises(ValueError, match=r"the field 'later'.*upgrade"):
        hk.load(packed(document, members))


def test_a_negative_standard_error():
    document, members = unpacked("2/exponential")
    member = document["objects"][-1]["fields"]["standard_errors"]["dict"]["branching"]["array"]
    with pytest.raises(ValueError, match=r"standard_errors\['branching'\] must lie from 0"):
        hk.load(packed(document, members | {member: npy(np.full((1, 1), -0.1))}))
