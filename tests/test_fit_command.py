import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hawkeskit as hk
from hawkeskit.analysis.verdict import METHODS
from hawkeskit.cli import main

NAMES = ["$a_$", "<b>x</b>", "=1+1"]
EVENTS = hk.Hawkes(1, hk.Exponential([[0.3] * 3, [0] * 3, [0.2] * 3], 4), names=NAMES).simulate(
    60, rng=0
)


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EVENTS.to_frame().to_csv("<i>.csv", index=False)
    return "<i>.csv"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("method", [name for name in METHODS if name != "etas"])  # it is one stream
def test_names_stay_text_in_everything_that_it_writes(method, file, tmp_path, capsys):
    outputs = ["--report", "r.html", "--table", "t.csv", "--save", "f.hawkes"]
    ahead = ["--forecast", "2"] * (method != "rate")
    assert main(["fit", file, "--method", method, *outputs, *ahead]) == 0
    printed, page = capsys.readouterr(), Page((tmp_path / "r.html").read_text("utf-8"))
    assert not printed.err and printed.out.count("give --start and --end") == 1
    assert all(name in printed.out and name in page.text for name in NAMES)
    assert not page.tags & {"b", "i", "script"} and len(page.sources) >= 3
    assert all(source.startswith("data:image/png") for source in page.sources)
    with open("t.csv", encoding="utf-8-sig") as table:
        assert {row["target"] for row in csv.DictReader(table)} == {"$a_$", "<b>x</b>", "'=1+1"}
    assert hk.load("f.hawkes").model.names == tuple(NAMES)


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
def test_json_has_the_librarys_numbers(file, capsys):
    assert main(["fit", file, "--json", "--start", "0", "--end", "60", "--trial", "none"]) == 0
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    fit = hk.fit_mle(EVENTS)
    assert result["fit"]["log_likelihood"] == pytest.approx(fit.log_likelihood)
    assert result["fit"]["parameters"]["decay"] == pytest.approx(fit.model.kernel.decay)
    assert result["checks"]["rescaling"]["pvalue"] == pytest.approx(
        hk.gof.rescaling(fit.model, EVENTS).pvalue
    )


def test_a_catalogue_needs_no_options(capsys):
    assert main(["fit", str(hk.datasets.ridgecrest_file()), "--forecast", "36h"]) == 0
    assert re.search(
        r"829 events.*Forecast from 2019-07-13.* to 2019-07-14", capsys.readouterr().out, re.S
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "No such file"),
        (["dates.csv"], "give --dayfirst yes or --dayfirst no"),
        (["<i>.csv", "--time", "when"], "--time 'when' is not one column"),
        (["<i>.csv", "--report", "dates.csv"], "--overwrite"),
        (["<i>.csv", "--table", "<i>.csv", "--overwrite"], "different files"),
        (["<i>.csv", "--report", "a", "--save", "./a"], "different files"),
        (["<i>.csv", "--support", "1"], "support is for"),
        (["<i>.csv", "--method", "bayes", "--baseline", "auto"], "takes no varying baseline"),
        (["<i>.csv", "--baseline", "constant", "--period", "2"], "give --baseline steps or"),
        (["<i>.csv", "--baseline", "auto", "--pieces", "2"], "--baseline auto chooses its"),
        (["<i>.csv", "--period", "1000"], "longer than the window"),
        (["<i>.csv", "--method", "magic"], "invalid choice"),
        (["<i>.csv", "--colour"], "unrecognized"),
    ],
)
def test_an_error_is_one_line(arguments, message, file, tmp_path, capsys):
    (tmp_path / "dates.csv").write_text("date\n01/02/2024\n03/04/2024\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    try:
        status = main(["fit", *arguments])
    except SystemExit as stop:
        status = stop.code
    printed = capsys.readouterr()
    assert status and not printed.out and printed.err.count("\n") == 1 and message in printed.err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_breaks_and_a_history(tmp_path, capsys):
    whole = hk.Hawkes(20, hk.Exponential(0.3, 200)).simulate(5 * 24, rng=0)
    dated = hk.Events(whole.times(), end=whole.end, time_unit="h", origin="2024-03-04")
    dated.during(hours="9:30-16").to_frame()[["date"]].to_csv(
        path := tmp_path / "a.csv", index=False
    )

    def run(*flags):
        assert main(["fit", str(path), "--time-unit", "h", *flags]) == 0
        return capsys.readouterr().out

    printed = run()
    assert (
        "keep the rest with --hours '09:30-16:00'." in printed and "settle those first" in printed
    )
    week = ["--start", "2024-03-04", "--end", "2024-03-09", "--json"]
    result = json.loads(run(*week, "--hours", "9:30-16", "--days", "thu-fri", "--forecast", "1"))
    assert (
        result["events"]["windows"] == [[81.5, 88], [105.5, 112]]
        and result["forecast"]["end"] == 113
    )
    result = json.loads(run(*week, "--during", "9.5 to 16, 2024-03-05 09:30 to 40"))
    assert result["events"]["windows"] == [[9.5, 16], [33.5, 40]]
    result = json.loads(run("--start", "2024-03-08 12:00", "--history", "--json"))
    assert result["events"]["n_history"] == dated.during(hours="9:30-16").window(9.5, 108).n_events


@pytest.fixture
def run(tmp_path, capsys):
    def run(events, *flags):
        np.savetxt(path := tmp_path / "times.txt", events.times())
        assert main(["fit", str(path), "--start", "0", "--end", str(events.end), *flags]) == 0
        printed = capsys.readouterr()
        assert not printed.err
        return json.loads(printed.out) if "--json" in flags else printed.out

    return run


def rhythm(t):
    return 20 * (1 + 0.8 * np.sin(2 * np.pi * t))


CLOCK = hk.Poisson(rhythm).simulate(40, rng=0)


def test_the_baseline_is_found_unless_one_is_asked_for(run):
    found, constant = run(CLOCK, "--json"), run(CLOCK, "--json", "--baseline", "constant")
    assert found == run(CLOCK, "--json", "--baseline", "auto")
    assert "over a period of 1" in found["fit"]["baseline_form"]
    assert constant["fit"]["baseline_form"] is None and constant["fit"]["n_parameters"] == 3
    assert "6 steps" in run(CLOCK, "--pieces", "6", "--period", "1")
    assert "--baseline auto chose a rhythm" in run(CLOCK)
    printed = run(CLOCK, "--baseline", "constant")
    assert "Use --baseline auto, with any --method but bayes." in printed
    assert "fit_mle" not in printed


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--method power_law",
        "--method network",
        "--method lasso",
        "--method bayes",
        "--baseline constant",
        "--baseline constant --method network",
        "--baseline constant --method lasso",
        "--baseline steps --pieces 3",  # the wrong kind: over the window
    ],
)
def test_a_poisson_rhythm_is_not_called_triggering_and_never_passes(flags, run):
    result = run(CLOCK, "--json", *flags.split())
    verdict, (constant, _, varying) = result["verdict"], result["comparison"]
    assert verdict.startswith("This fit gives no evidence") and "A varying rate with no" in verdict
    assert "passes" not in verdict and "beats" not in verdict
    assert varying["fit"] == "varying rate" and varying["aic"] < constant["aic"] - 100


@pytest.mark.parametrize(("baseline", "varies"), [(rhythm, True), (20, False)])
def test_an_echo_is_found_with_a_rhythm_or_without(baseline, varies, run):
    events = hk.Hawkes(baseline, hk.Exponential(0.4, 200)).simulate(40, rng=0)
    result = run(events, "--json")
    assert "earlier events help to predict" in result["verdict"]
    assert ("absorb" in result["verdict"]) == bool(result["fit"]["baseline_form"]) == varies
    if varies:
        assert "and a varying rate with no kernel" in result["verdict"]
        constant = run(events, "--json", "--baseline", "constant")["verdict"]
        assert "can pass for triggering" in constant
        assert "passes" not in constant and "help to predict" not in constant


def test_chance_alone_is_not_called_triggering(run):
    verdict = run(hk.Poisson(20).simulate(40, rng=0), "--json")["verdict"]
    assert "no evidence" in verdict and "A constant rate with no kernel does as well" in verdict


def test_better_pieces_are_no_merit_of_the_kernel(run, monkeypatch):
    def missed(events, _):
        return hk.fit_rate(events, method="constant")

    monkeypatch.setattr("hawkeskit.analysis.verdict.varying_rate", missed)
    assert "no evidence" in run(CLOCK, "--json")["verdict"]


def test_every_released_flag_still_works(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = [
        (f"{k % 12 + 1:02}/02/2024 {k % 24:02}:{k % 59:02}", "éa"[k % 2], k % 5) for k in range(300)
    ]
    table = pd.DataFrame(rows, columns=["when", "who", "run"])
    table.to_csv("a.csv", index=False, sep=";", encoding="cp1252")
    table.to_excel("a.xlsx", index=False, sheet_name="log")
    Path("b.csv").write_text("t;x\n" + "".join(f"{1700000000 + k * k},5;1\n" for k in range(99)))
    dated = "--time when --stream who --dayfirst yes --timezone Europe/Paris --time-unit h --json"
    commands = [
        f"a.csv {dated} --encoding cp1252 --trial none --start 2024-02-01 --end 2024-02-13 "
        "--kernel lasso --support 2 --jitter 0.01 --forecast 6h --report r.html --save f.hawkes "
        "--table t.csv --overwrite",
        f"a.xlsx {dated} --sheet log --trial run --method exponential",
        "b.csv --time t --stream none --decimal , --dates no --json",
    ]
    results = []
    for command in commands:
        assert main(["fit", *command.split()]) == 0
        results.append(json.loads(capsys.readouterr().out))
    first, second, third = (result["events"] for result in results)
    assert sorted(first["names"]) == ["a", "é"] and first["end"] - first["start"] == 12 * 24
    assert results[0]["forecast"]["end"] == first["end"] + 6
    assert hk.load("f.hawkes").support == 2 and Path("r.html").exists() and Path("t.csv").exists()
    assert second["n_trials"] == 5 and third["origin"] is None and third["n_events"] == 99

    record = Path(__file__).parent / "released" / "995258f.json"
    released = set(json.loads(record.read_text("utf-8"))["flags"]["fit"])
    assert released - set(" ".join(commands).split()) == {"file", "-h", "--help"}


def test_counts_get_the_spectral_fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exact = hk.Hawkes(1, hk.Exponential(0.5, 1)).simulate(400, burn_in=20, rng=0)
    days = pd.date_range("2020-01-01", periods=400)
    pd.DataFrame({"date": days, "n": exact.binned(1).bin_counts()}).to_csv("n.csv", index=False)
    np.savetxt("times.txt", exact.times())
    assert main(["fit", "n.csv"]) == 1 and "--count 'n'" in capsys.readouterr().err
    assert main(["fit", "n.csv", "--count", "n", "--json", "--report", "r", "--save", "f"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["events"]["step"] == 1 and found["fit"]["aic"] is None
    assert "spectrum" in found["verdict"] and Path("r").read_text("utf-8").count("<img") == 2
    assert found["fit"]["parameters"]["branching"] == hk.load("f").model.branching.tolist()
    assert main(["fit", "times.txt", "--end", "400", "--bin", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fit"]["parameters"] == found["fit"]["parameters"]
    for flags in (
        ["--threshold", "0"],
        ["--method", "lasso"],
        ["--forecast", "7"],
        ["--baseline", "steps"],
    ):
        assert main(["fit", "n.csv", "--count", "n", *flags]) == 1
        assert re.search("needs exact times.*--jitter 1", capsys.readouterr().err)
    assert main(["fit", "n.csv", "--count", "n", "--jitter", "1", "--baseline", "constant"]) == 0
    assert "drawn at random" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "advice", "flags", "n_events"),
    [
        ("isi\n3\n1\n2\n0.5\n4", "--gaps yes", ["--gaps"], 5),
        ("1 2.5 3 4.5 7\n0.5 1.5 6", "--layout 'rows'", ["--layout", "rows"], 8),
        ("time\n1\nNA\n2\n4\n4", "--missing 'drop'", ["--missing", "drop", "--merge-ties"], 3),
    ],
)
def test_a_question_names_the_flag_that_answers_it(text, advice, flags, n_events, tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(text)
    assert main(["fit", str(path)]) == 1 and advice in capsys.readouterr().err
    assert main(["fit", str(path), "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["events"]["n_events"] == n_events
