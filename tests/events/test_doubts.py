"""A file that can be read in two ways gets a note or a question, whose remedies work."""

import ast
import io
import re
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hawkeskit as hk

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
RNG = np.random.default_rng(0)
TIMES = hk.Hawkes(0.2, hk.Exponential(0.4, 2)).simulate(900, rng=RNG).times().round(3)
GAPS = np.diff(TIMES, prepend=0).round(3)
STAMPS = pd.Timestamp("2021-03-04 09:52") + pd.to_timedelta(np.round(1000 * TIMES), "ms")
DATES = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(RNG.integers(9e6, size=60)), "s")
MONTHS = pd.date_range("2010-01-01", periods=48, freq="MS")
SAVED_AS = {
    "commas": {},
    "semicolons": {"sep": ";", "decimal": ","},
    "tabs in UTF-16": {"sep": "\t", "encoding": "utf-16"},
    "quoted, from Windows": {"quoting": 1, "lineterminator": "\r\n", "encoding": "utf-8-sig"},
}
saved_each_way = pytest.mark.parametrize("how", SAVED_AS.values(), ids=SAVED_AS)


def csv(columns, header=True, **how):
    pd.DataFrame(columns).to_csv(file := io.BytesIO(), index=False, header=header, **how)
    return file.getvalue()


def read(data, **options):
    return hk.read_events(data.encode() if isinstance(data, str) else data, **options)


def doubts(events):
    return [note for note in events.notes if note.kind in ("reading", "left out")]


def offers(message):
    """The options that a message tells the user to give."""
    found = re.findall(r"(\w+)=(\[.*?\]|'.*?'|True|False)", re.split(" [Gg]ive ", message)[1])
    return [{name: ast.literal_eval(value)} for name, value in found]


def asked(data, **options):
    with pytest.raises(ValueError, match=r" [Gg]ive ") as question:
        read(data, **options)
    return offers(str(question.value))


def noted(data, **options):
    (note,) = doubts(read(data, **options))
    return offers(note)


@saved_each_way
@pytest.mark.parametrize("name", ["inter_event_time", "ISI (ms)", "interval", "dt"])
def test_gaps_by_name_are_asked_about(name, how):
    data = csv({name: GAPS, "size": RNG.random(len(GAPS))}, **how)
    assert asked(data, time=name) == [{"gaps": True}, {"gaps": False}]
    assert read(data, gaps=True).times() == pytest.approx(TIMES)
    assert not doubts(read(data, time=name, gaps=False))


@pytest.mark.parametrize(
    "gaps",
    [GAPS, RNG.gamma(3, 1, 300), RNG.normal(0.8, 0.04, 300)],
    ids=["bursty", "gamma", "beats"],
)
def test_gaps_with_no_name_are_read_as_before_with_a_note(gaps):
    data = csv({"x": gaps}, header=False)
    assert read(data).times().tolist() == sorted(gaps) and {"gaps": True} in noted(data)
    assert not doubts(read(data, gaps=False)) and not doubts(read(data, gaps=True))


def test_gaps_add_up_within_a_stream_or_across_mixed_ones():
    own = "unit,isi\na,1\na,2\nb,4\nb,1"
    assert read(own, gaps=True, end=9) == hk.Events({"a": [1, 3], "b": [4, 5]}, end=9)
    mixed = "unit,dt\na,1\nb,2\na,4\nb,1"
    assert read(mixed, gaps=True, end=9) == hk.Events({"a": [1, 7], "b": [3, 8]}, end=9)
    in_order = "unit,isi\na,1\nb,2\na,4\nb,5"
    assert read(in_order, gaps=True, end=9) == hk.Events({"a": [1, 5], "b": [2, 7]}, end=9)
    assert asked(pd.DataFrame({"isi": pd.to_timedelta(GAPS, "s")}))[0] == {"gaps": True}
    lines = read("1 2 1\n4 1", layout="rows", gaps=True, end=9)
    assert lines == hk.Events([[1, 3, 4], [4, 5]], end=9)
    with pytest.raises(ValueError, match=r"row 3.*cannot be negative"):
        read("isi\n1\n-2", gaps=True)


@given(st.integers(0, 2**32), st.sampled_from([1e-2, 1, 1e2, 1e4, 1e6]), st.booleans())
def test_plain_times_raise_no_doubt(seed, scale, whole):
    rng = np.random.default_rng(seed)
    times = scale * hk.Hawkes(1, hk.Exponential(0.5, 5)).simulate(100, rng=rng).times()
    times = np.round(times).astype(int) if whole else times
    assert not doubts(read(csv({"time": times})))
    assert not doubts(read(csv({"time": rng.permutation(times)})))


@saved_each_way
@pytest.mark.parametrize(
    ("form", "digits", "step"), [("%H%M%S%f", 9, 1e-3), ("%H%M%S%f", 12, 1e-3), ("%H%M%S", 6, 1)]
)
def test_a_packed_clock(form, digits, step, how):
    packed = {"time": [int(text[:digits]) for text in STAMPS.strftime(form)], "price": 1.5}
    assert asked(csv(packed, **how)) == [{"format": form}, {"gaps": False}]
    seconds = (STAMPS - STAMPS.normalize()).total_seconds()
    assert read(csv(packed, **how), format=form).times() == pytest.approx(seconds, abs=step)
    assert {"format": form} in noted(csv({"x": packed["time"]}, header=False))


def test_a_clock_with_a_fraction_or_few_rows_and_what_is_no_clock():
    fractional = csv({"time": STAMPS.strftime("%H%M%S.%f").astype(float)})
    assert asked(fractional)[0] == {"format": "%H%M%S.%f"}
    assert asked("HHMMSS\n93441\n95945\n100102")[0] == {"format": "%H%M%S"}
    after_stimuli = np.unique(100 * RNG.integers(20, size=200) + RNG.integers(5, 40, 200))
    assert not doubts(read(csv({"time": after_stimuli})))


@saved_each_way
@pytest.mark.parametrize(
    ("name", "dates", "form"),
    [
        ("month", MONTHS, "%Y%m"),
        ("period", pd.date_range("2017-01-02", periods=120, freq="7D"), "%G%V"),
        ("day", pd.date_range("2019-10-01", periods=200), "%Y%j"),
    ],
)
def test_a_packed_calendar(name, dates, form, how):
    cases = RNG.poisson(9, len(dates))
    data = csv({name: dates.strftime(form), "cases": cases}, **how)
    events = read(data, count="cases", **asked(data, count="cases")[0])
    assert events.bin_counts().tolist() == cases.tolist() and events.origin == dates[0]


@saved_each_way
def test_labels_that_were_not_used(how):
    labels = RNG.integers(1, 5, len(TIMES))
    assert read(csv({"sender": labels, "time_ms": TIMES}, **how)).n_streams == 4
    data = csv({"animal": labels, "time": TIMES, "depth": RNG.random(len(TIMES))}, **how)
    assert noted(data) == [{"stream": "animal"}, {"stream": False}]
    assert not doubts(read(data, stream=False)) and not doubts(read(data, stream="animal"))
    runs = {"time": np.tile(TIMES[:50], 2), "unit": labels[:100], "run": np.arange(100) // 50}
    assert noted(csv(runs, **how)) == [{"trial": "run"}, {"trial": False}]
    assert not doubts(read(csv({"time": DATES, "month": DATES.month, "size": labels[:60]}, **how)))


def test_labels_that_stand_for_a_missing_value():
    (note,) = doubts(read("time,unit\n1,a\n2,n/a\n3,#DIV/0!\n4,a"))
    assert "'#DIV/0!', 'n/a'" in note
    assert not doubts(read("time,node\n1,EU\n2,NA\n3,AS"))


@saved_each_way
@pytest.mark.parametrize(
    ("name", "dates", "other", "cells"),
    [
        ("timestamp", DATES, "ms", RNG.integers(1000, size=60)),
        ("date", DATES.normalize(), "code", 100 * RNG.integers(1, 9, 60) + np.arange(60)),
        ("date", DATES.normalize(), "hours", RNG.uniform(0, 12, 60).round(2)),
    ],
)
def test_a_column_that_may_be_a_part_of_the_time_only_gets_a_note(name, dates, other, cells, how):
    data = csv({name: dates, other: cells}, **how)
    events = read(data)
    assert list(events.dates(events.times()).round("s")) == list(dates)
    assert noted(data)[0] == {"time": [name, other]}


def test_the_last_part_of_a_date_under_an_unknown_name():
    names = ["year", "month", "day", "hour", "minute"]
    parts = {name: getattr(DATES, name) for name in names}
    assert read(csv(parts | {"sec_": DATES.second})) == read(csv({"time": DATES}))
    assert noted(csv(parts | {"sek": DATES.second}))[0] == {"time": [*names, "sek"]}
    assert not doubts(read(csv(parts | {"lat": RNG.uniform(34, 36, 60)})))


@pytest.mark.parametrize(
    ("zone", "name", "hour"),
    [
        ("Asia/Manila", "PST", 10),
        ("Australia/Brisbane", "EST", 10),
        ("America/Los_Angeles", "PST", 10),
        ("UTC", "PST", 18),
    ],
)
def test_the_callers_zone_says_what_its_own_abbreviation_means(zone, name, hour):
    events = read(f"time\n2024-01-01 10:00 {name}\n2024-01-09 10:00 {name}", timezone=zone)
    assert events.origin.hour == hour and not doubts(events)


def test_another_zones_abbreviation_is_converted_with_a_note():
    events = read("time\n2024-01-01 10:00 PST\n2024-01-09 10:00 PST", timezone="Europe/Paris")
    assert events.origin.hour == 19 and "UTC-8" in doubts(events)[0]


def test_a_negative_duration_in_a_workbook():
    book = openpyxl.Workbook()
    for cell in ("time", *(timedelta(seconds=s) for s in (-90, -0.5, 300))):
        book.active.append([cell])
    book.save(file := io.BytesIO())
    assert read(file.getvalue()).times().tolist() == [-90, -0.5, 300]


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
@pytest.mark.parametrize(("n", "rate"), [(1, 4), (1, 2500), (3, 5), (40, 0.8)])
def test_a_line_for_each_stream(n, rate, separator):
    trains = [np.sort(RNG.uniform(0, 10, 4 + RNG.poisson(10 * rate))).round(6) for _ in range(n)]
    lines = [separator.join(map(str, train)) for train in trains]
    assert asked("\n".join(lines))[0] == {"layout": "rows"}
    assert read("\n".join(lines), layout="rows", end=10) == hk.Events(trains, end=10)


def test_lines_with_labels_and_arrays_by_rows():
    expected = hk.Events({"a": [0.5, 2], "b": [], "c": [1]}, end=3)
    assert read("Spikes\n\na,0.5,2\nb,,\nc,1,NA", layout="rows", end=3) == expected
    assert read("17 0.5 2.0\n42 1.5", layout="rows", end=3).names == ("17", "42")
    assert read("0,5.5,9.1\n3,3.5\n7,7.4", layout="rows").n_events == 7
    assert read("0,5 1,2\n0,7", layout="rows", decimal=",").times().tolist() == [0.5, 1.2]
    trains = pd.DataFrame(np.sort(RNG.random((10, 6)))).add_prefix("spike")
    assert asked(trains) == [{"layout": "rows"}]
    array = np.array([[0.5, 2], [1, np.nan]])
    for source in (array, pd.DataFrame(array).to_csv()):
        assert read(source, layout="rows", end=3) == hk.Events([[0.5, 2], [1]], end=3)
    assert read(array, layout="columns", end=3).counts.tolist() == [[2, 1]]
    with pytest.raises(ValueError, match=r"row 2 of '1'.*'x'"):
        read("1 2 3\n1 x 3", layout="rows")


def test_only_remedies_that_work_are_offered():
    elapsed = "mag,time,year,month,day\n6,0,2010,5,3\n4,0.41,2010,5,3\n3,1.27,2010,5,4"
    assert asked(elapsed) == [{"time": "time"}]
    assert asked("start,end,when\n1,2,x\n3,4,y", time=None, trial="when")[0] == {"time": "start"}
    assert asked("time\n1\nNA\n3") == [{"missing": "drop"}]
    with pytest.raises(ValueError, match=r"'2x'.*delete it\.$"):
        read("time\n1\n2x\n3")
    # The one answer leads to another question, which has one.
    assert asked("date,x\n01/02/2024,1.5\n,2.5\n03/04/2024,9.1") == [{"missing": "drop"}]


def test_a_message_quotes_what_the_user_wrote():
    with pytest.raises(ValueError, match=r"row 3: 'year \+ month \+ day' has '2024 Feb 30',"):
        read("year,month,day\n2024,Jan,5\n2024,Feb,30")
    with pytest.raises(ValueError, match="has '2014 54', which is not in that year") as error:
        read("year,week\n2014,5\n2014,54", time=["year", "week"])
    assert "%" not in str(error.value)


@pytest.mark.parametrize("form", [None, "%Y %U", "%Y %W"])
@pytest.mark.parametrize(("year", "last"), [(2014, 53), (2015, 52), (2015, 53), (2016, 52)])
def test_weeks_follow_each_other_however_they_are_numbered(year, last, form):
    weeks = [(year, week) for week in range(40, last + 1)] + [(year + 1, k) for k in range(1, 9)]
    data = csv(pd.DataFrame(weeks, columns=["year", "week"]).assign(cases=5))
    events = read(data, time=["year", "week"], count="cases", format=form)
    assert events.bin_counts().tolist() == [5] * len(weeks) and events.step == 7


@pytest.mark.parametrize(("form", "first"), [("%Y-%U", "2021-03-07"), ("%G-%V", "2021-03-08")])
def test_a_week_is_its_first_day(form, first):
    dates = pd.date_range(first, periods=10, freq="7D")
    assert read(csv({"week": dates.strftime(form)}), format=form).origin == dates[0]


def test_a_weekly_report_whose_day_slips():
    dates = pd.date_range("2019-01-05", periods=20, freq="7D")
    slipped = dates + pd.to_timedelta((np.arange(20) >= 10) * 1, "D")
    events = read(csv({"date": slipped, "cases": np.arange(20) % 7}), count="cases")
    assert events.bin_counts().tolist() == (np.arange(20) % 7).tolist() and events.step == 7
    assert "slip at row 12" in events.notes[0]


@saved_each_way
def test_rows_with_no_time(how):
    onsets = ["2020-02-01", "2020-02-04", "NA", "2020-02-09", "", "#N/A", "2020-02-17"]
    data = csv({"case": range(1, 8), "date_of_onset": onsets}, **how)
    assert asked(data) == [{"missing": "drop"}]
    events = read(data, missing="drop")
    assert events.times().tolist() == [0, 3, 8, 16]
    assert doubts(events) == ["Left out 3 rows with no time, from row 4."]


def test_a_trial_whose_only_row_has_no_time_was_empty():
    events = read("trial,time\n1,0.5\n2,\n3,0.7", missing="drop", end=1)
    assert events.counts.ravel().tolist() == [1, 0, 1]
    assert read("unit,time\na,0.5\nb,\nc,1", missing="drop").names == ("a", "b", "c")
    assert read(pd.Series([1, np.nan, 2]), missing="drop").times().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "options", "times", "said"),
    [
        ("#ID,OT,Mag\ne1,1.5,2\ne2,3,4", {"time": "OT", "mark": "Mag"}, [1.5, 3], "marks from"),
        ("time\n00:03.4\n01:15.5\n75:00.0", {}, [3.4, 75.5, 4500], "minutes and seconds"),
        ("time,mag\nms,ML\n500,2\n1500,3", {"time_unit": "s"}, [0.5, 1.5], "gives the units"),
        ("time\n[ms]\n500\n1500", {"time": "time"}, [500, 1500], "gives the units"),
        ("time,size\n1,64\n2,100\n4,100\nTotal,264", {}, [1, 2, 4], "'Total,264'"),
        ("unit,time\na,1\na,2\na,4\nTotal,3", {}, [1, 2, 4], "'Total,3'"),
        ("time,amp\ns,mV\n1,2\n2,3\n4,1\nTotal,3", {}, [1, 2, 4], "'Total,3'"),
        ("size;time\n64;1\n100;2\n90;4\n254;Summe", {}, [1, 2, 4], "closing text"),
        ("Date,Time\n45300,0.25\n45302,0.5", {"time": [0, 1]}, [0, 54], "from 2024-01-09 06:00"),
        ("day,time\n1,08:30\n2,07:30", {"time": [0, 1]}, [117_000, 199_800], "'day' + 'time'"),
        (pd.Series([0.5, 2.5], [3, 8]).to_json(), {}, [0.5, 2.5], "2 events"),
        (pd.Series([0.5, 2.5]).to_json(orient="split"), {}, [0.5, 2.5], "1 stream"),
    ],
)
def test_ordinary_files(text, options, times, said):
    events = read(text, **options)
    assert events.times() == pytest.approx(times) and said in str(events)


@pytest.mark.parametrize("backend", ["pyarrow", "numpy_nullable"])
@pytest.mark.parametrize("time", ["x", "when"])
def test_frames_of_other_types(backend, time):
    data = csv({"x": TIMES, "when": STAMPS, "unit": RNG.choice(["a", "b"], len(TIMES))})
    frame = pd.read_csv(io.BytesIO(data), dtype_backend=backend)
    assert read(frame, time=time) == read(data, time=time)


def test_a_dated_record_comes_back_from_its_frame():
    events = read(csv({"time": DATES}), start="2019-12-25", timezone="Europe/Paris", time_unit="h")
    frame, window = events.to_frame(), {"start": 0, "end": events.end}
    for back in (read(frame, **window), read(csv(frame), **window), hk.Events(frame, **window)):
        assert (back, back.origin, back.time_unit) == (events, events.origin, "h")
    days = events.during(hours="9-17")
    assert read(days.to_frame()).origin == events.origin


@pytest.mark.parametrize(
    "options", [{"layout": "lines"}, {"missing": True}, {"gaps": "yes"}], ids=str
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be one of"):
        read("1\n2", **options)
