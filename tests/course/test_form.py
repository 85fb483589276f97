import base64
import io
import re
import warnings

import numpy as np
import pytest

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.events.reading._table import Reader


def downloads(form):
    links = re.findall(r'download="(.*?)" href="data:.*?,(.*?)"', form.result.value)
    return {name: base64.b64decode(data) for name, data in links}


def test_the_example_is_fitted_and_its_python_repeats_it():
    form, names = course.workbench(), {}
    files = downloads(form)
    exec(files["ridgecrest-fit.py"], names)
    saved = hk.load(io.BytesIO(files["ridgecrest.hawkes"]))
    assert str(names["fit"]) == str(saved) == str(form.analysis.fit) and form.error is None
    assert (
        b"<img" in files["ridgecrest-report.html"] and b"decay" in files["ridgecrest-estimates.csv"]
    )


def test_an_unclear_file_is_corrected_by_hand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (
        f"0{1 + k % 9}/02/2024 {k % 24}:{k % 50 + 10},2024-03-01,<b>{k % 2}</b>" for k in range(200)
    )
    data = "\n".join(["made,shut,by", *rows]).encode()
    (tmp_path / "it's.csv").write_bytes(data)
    form = course.workbench()
    form.open("it's.csv", data)
    assert "could each hold the times" in form.reading.value and form.button.disabled
    assert not form.result.value and form.code is None  # the last file's fit is gone
    form.controls["time"].value = "made"
    assert "dayfirst" in form.reading.value
    for name, value in {
        "dayfirst": True,
        "stream": "by",
        "method": "lasso",
        "support": "0.5",
        "jitter": "0.001",
    }.items():
        form.controls[name].value = value
    form.button.click()
    assert form.error is None and form.events.names == ("<b>0</b>", "<b>1</b>")
    assert "<b>0" not in form.preview.value + form.reading.value + form.result.value
    with warnings.catch_warnings(action="ignore"):
        exec(form.code, names := {})
    assert names["events"] == form.events and names["fit"].support == 0.5

    form.path.value = "absent.csv"
    assert "No such file" in form.reading.value and form.button.disabled


def test_a_change_parses_the_file_once_and_reads_labels_as_the_python_does(monkeypatch):
    form, parse, calls = course.workbench(), Reader.table, []
    monkeypatch.setattr(Reader, "table", lambda *given: calls.append(1) or parse(*given))
    rows = "".join(f"{k}.5,0{5 * (k % 2)}\n" for k in range(40))
    for header, parsed in [("time,unit\n", 1), ("time,type\n", 2)]:  # its labels pass for numbers
        calls.clear()
        form.open("a.csv", (header + rows).encode())
        assert len(calls) == parsed and form.events.names == ("00", "05")
        form.controls["end"].value = "50"
        assert len(calls) == parsed + 1 and form.events.end == 50
    form.open("b.csv", b"time,type\n" + b"1,TRUE\n2,true\n3,FALSE\n" * 9)
    assert form.events.names == ("FALSE", "TRUE", "true")


def test_breaks_and_a_history_reach_the_fit_and_its_python():
    form = course.workbench()
    for name, value in {
        "start": "2019-07-07",
        "history": True,
        "hours": "0-20",
        "timezone": "UTC",
        "horizon": "1",
    }.items():
        form.controls[name].value = value
    form.fit()
    assert form.error is None and form.events.n_trials == 7 and len(form.events.history())
    with warnings.catch_warnings(action="ignore"):
        exec(form.code, names := {})
    assert names["events"] == form.events and "trial=6" in form.code
    form.open("a.csv", b"trial,time,stop\n1,1,4\n1,2,4\n2,3,9\n", end="stop")
    assert form.events.windows.tolist() == [[0, 4], [0, 9]]


def test_the_baseline_is_found_unless_one_is_asked_for():
    form = course.workbench()
    events = hk.Poisson(lambda t: 20 * (1 + 0.8 * np.sin(2 * np.pi * t))).simulate(40, rng=0)
    form.open("a.txt", "\n".join(map(str, events.times())).encode(), start="0", end="40")

    def fitted(**settings):
        for name, value in settings.items():
            form.controls[name].value = value
        form.fit()
        assert form.error is None and form.analysis.comparison.names[2] == "varying rate"
        verdict = form.analysis.verdict()
        assert "no evidence" in verdict and "passes" not in verdict and verdict in form.result.value
        return form.analysis.fit

    fit = fitted()
    assert "baseline='auto'" in form.code and "over a period of 1" in form.result.value
    assert fit.plot()[-1].get_xlabel() == "time within the period"
    fit = fitted(baseline="constant")
    assert "baseline='constant'" in form.code and fit.n_parameters == 3
    assert "varying rate" in [note.kind for note in fit.notes]
    fitted(baseline="steps", pieces="6", period="1")
    assert "6 steps over a period of 1" in form.result.value and "pieces=6" in form.code

    form.controls["method"].value = "bayes"
    form.fit()
    assert "takes no varying baseline" in form.result.value


def test_no_menu_goes_blank_when_it_returns_to_its_first_choice():
    form = course.workbench()
    menus = [each for each in form.controls.values() if hasattr(each, "options")]
    for menu in menus:
        menu.index = 1
        menu.index = 0
        assert menu.index == 0
    form.controls["baseline"].value = "constant"
    form.open("a.txt", b"1\n2\n4\n")
    assert None not in [menu.index for menu in menus] and form.controls["baseline"].index == 0


def test_counts_are_asked_about_and_get_the_spectral_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = hk.Hawkes(1, hk.Exponential(0.5, 1)).simulate(300, rng=0).binned(1).bin_counts()
    (path := tmp_path / "n.csv").write_text(
        "day,cases\n" + "".join(f"{k},{n}\n" for k, n in enumerate(counts))
    )
    form, names = course.workbench(), {}
    form.open("n.csv", path)
    assert "count='cases'" in str(form.error)
    form.controls["count"].value = "cases"
    form.fit()
    exec(form.code, names)
    assert form.error is None and str(names["fit"]) == str(form.analysis.fit)
    assert "spectral" in form.analysis.fit.method and form.events.n_events == counts.sum()


def test_a_message_that_names_an_option_says_which_box_it_is():
    form = course.workbench()
    assert "In this form" not in form.reading.value
    form.controls["start"].value = "2020-01-01"
    assert "start= is <em>watched from</em>" in form.reading.value
    form.open("mine.txt", b"1.5\n2.25\n7.125\n9.5\n")
    assert "end= is <em>watched until</em>" in form.reading.value


def test_without_python_a_picture_of_the_example_remains():
    still = course.workbench()._still()["text/html"]
    assert "Run All Cells" in still and "<img" in still


@pytest.mark.parametrize(
    ("text", "label", "settings", "n_events"),
    [
        ("isi\n3\n1\n2\n0.5\n4", "numbers give", {"gaps": True}, 5),
        ("1 2.5 3 4.5 7\n0.5 1.5 6", "a stream is", {"layout": "rows"}, 8),
        ("time\n1\nNA\n2\n4\n4", "rows with no time", {"missing": "drop", "merge": True}, 3),
    ],
)
def test_a_question_names_the_control_that_answers_it(text, label, settings, n_events, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    form = course.workbench()
    form.path.value = str(path)
    assert form.events is None and f"<em>{label}</em>" in form.reading.value
    for name, value in settings.items():
        form.controls[name].value = value
    form.button.click()
    with warnings.catch_warnings(action="ignore"):
        exec(form.code, names := {})
    assert names["events"] == form.events and form.events.n_events == n_events
