"""What people bring is read rightly, or else with a question or a note."""

import bz2
import io
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import ORIGIN, written
from scipy.io import savemat

import hawkeskit as hk

pytestmark = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
RNG = np.random.default_rng(0)
SECONDS = np.sort(RNG.integers(0, 50 * 86_400, 40))
DATES = ORIGIN + pd.to_timedelta(SECONDS, "s")
UNIX = SECONDS + int(ORIGIN.timestamp())


def read(data, **options):
    return hk.read_events(data.encode() if isinstance(data, str) else data, **options)


def seconds_of(events):
    times = events.pooled()[0]
    if events.origin:
        return (events.dates(times).tz_localize(None) - ORIGIN).total_seconds().to_numpy()
    return times


def rows(form, header="", *more):
    """A line for each date, in which `{}` stands for the entries of `more`."""
    lines = [date.strftime(form).format(*own) for date, *own in zip(DATES, *more, strict=True)]
    return "\n".join([header] * bool(header) + lines) + "\n"


@settings(max_examples=250)
@given(st.integers(0, 2**32))
def test_any_layout_gives_the_record_or_a_doubt(seed):
    table = written(seed)
    try:
        events = read(table.text)
    except ValueError as error:
        options = ("time", "format", "dates", "stream", "decimal", "count")
        assert any(f"{name}=" in str(error) for name in options)
        assert not table.plain or "dates=" in str(error)
    else:
        right = seconds_of(events) == pytest.approx(table.seconds, abs=2e-4, rel=0)
        assert right or (not table.plain and any("time=" in note for note in events.notes))


SIZES, PRICES = RNG.integers(1, 3000, 40), (100 + RNG.random(40)).round(4)
HHMM, LOG = 100 * DATES.hour + DATES.minute, "[%d/%b/%Y:%H:%M:%S %z]"
ACCESS = rows('192.0.2.1 - - [%d/%b/%Y:%H:%M:%S +0000] "GET / HTTP/1.1" 200 512')
YEARS = 2019 + (SECONDS + 11 * 86_400) / 365 / 86_400
# Each has the text, the options that it needs, and the seconds that it keeps to.
READ = {
    "a cascade under its totals": ("40 0.731\n0 75\n" + rows("{} {}", "", SECONDS, SIZES), {}, 1),
    "trades": (rows("{},{},{},{}000", "", range(5000, 5040), PRICES, SIZES, UNIX), {}, 1),
    "an id beside a date": (
        rows(
            "{},%a %b %d %H:%M:%S +0000 %Y,hi", "id,created_at,text", 10**18 + 4 * 10**9 * SECONDS
        ),
        {},
        1,
    ),
    "short parts": (rows("%Y,%m,%d,%H,%M,%S,2.5", "year,month,day,h,m,s,mag"), {}, 1),
    "a date and hhmm": (rows("%Y-%m-%d,{}", "DATE,TIME_OF_DAY", HHMM), {"time": [0, 1]}, 60),
    "the same by format": (rows("%Y-%m-%d,{}", "", HHMM), {"format": "%Y-%m-%d %H%M"}, 60),
    "midnight and hhmm": (rows("%m/%d/%Y 12:00:00 AM,%H%M", "DATE,TIME"), {"time": [0, 1]}, 60),
    "midnight in the format": (
        rows("%m/%d/%Y 12:00:00 AM,%H%M", "DATE,TIME"),
        {"time": [0, 1], "format": "%m/%d/%Y %I:%M:%S %p %H%M"},
        60,
    ),
    "a date and seconds": (
        rows("%Y%m%d,{}", "date,seconds", SECONDS % 86_400),
        {"time": [0, 1]},
        1,
    ),
    "a closing line": (rows("%Y/%m/%d %H:%M:%S eq 2.1") + "\nNumber of events: 40\n", {}, 1),
    "a count of rows": (rows("%Y-%m-%d %H:%M:%S|x", "time|what") + "(40 rows)\n", {}, 1),
    "padded seconds": (rows("%Y-%m-%d,%H:%M:{:2}", "date,time", DATES.second), {}, 1),
    "a decimal year": (
        rows("13.1\t{:.9f}\t%m\t%d\t2.1\t%H\t%M\t%S", "", YEARS),
        {"time": [1, 2, 3, 5, 6, 7]},
        1,
    ),
    "a server's log": (ACCESS, {"time": [3, 4], "format": LOG}, 1),
    "its columns found": (ACCESS, {"format": LOG}, 1),
    "a format that looks like words": (rows("D%Y_%j T%Hh%M"), {"format": "D%Y_%j T%Hh%M"}, 60),
    "an offset in its own field": (
        "".join(f"{date - pd.Timedelta(hours=4)} -0400 login\n" for date in DATES),
        {},
        1,
    ),
    "packed hours": (rows("%Y%m%d%H", "date"), {}, 3600),
    "few times for each id": (
        rows("{} {}.00001", "", np.arange(40) // 2, SECONDS.reshape(2, 20).T.ravel()),
        {},
        1,
    ),
    "a hash in quotes": (rows('%Y-%m-%dT%H:%M:%SZ,"a\n#b"', '# a "note\ntime,text'), {}, 1),
}


@pytest.mark.parametrize("name", READ)
def test_ordinary_files(name):
    text, options, step = READ[name]
    found = seconds_of(read(text, **options))
    assert len(found) == 40 + ("cascade" in name)
    assert found[-40:] == pytest.approx(SECONDS // step * step, abs=1e-4, rel=0)


@pytest.mark.parametrize("rest", [" INFO started", " WARN  it was slow", ",INFO,started"])
def test_milliseconds_after_a_comma(rest):
    parts = np.arange(40) * 23
    events = read(rows("%Y-%m-%d %H:%M:%S,{:03}" + rest, "", parts))
    assert seconds_of(events) == pytest.approx(SECONDS + parts / 1000, abs=1e-4, rel=0)


def test_a_finer_part_is_asked_about_or_joined_or_noted():
    ordered = rows("{},{}", "time,usec", UNIX[::4].repeat(4), np.sort(SIZES.reshape(10, 4)).ravel())
    with pytest.raises(ValueError, match=r"time=\['time', 'usec'\] to join"):
        read(ordered)
    text = rows("{},{}", "time,usec", UNIX, SIZES)
    assert "time=['time', 'usec'] to join" in str(read(text))
    joined = seconds_of(read(text, time=["time", "usec"]))
    assert joined == pytest.approx(SECONDS + SIZES / 1e6, abs=2e-6, rel=0)
    assert any("'usec' looks like a part" in note for note in read(text, time="time").notes)


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("events.csv", "1\n2\n")


DAYS = pd.date_range("2020-03-01", periods=40).strftime("%Y-%m-%d")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (rows("%Y-%m-%d,{}", "CRASH_DATE,TIME_OF_DAY", HHMM), {}, "to join them"),
        (rows("%Y,%m,%d,%H", "year,month,day,hour_utc"), {}, "'hour_utc' may be a part"),
        (rows("{} {}", "", SECONDS.cumsum(), SECONDS), {}, "'column 1', 'column 2' could each"),
        (rows("{},{}", "id,price", range(40), PRICES), {}, "does not look like times"),
        (rows("{}", "time", UNIX * np.repeat([10**3, 10**6], 20)), {}, "row 22.*in us after.*ms"),
        (rows("{},{}", "date,new_cases", DAYS, SIZES % 9), {}, "count='new_cases'"),
        (rows("{},{}", "week,admitted", DAYS, SIZES), {}, "count='admitted'"),
        (rows("{},{}", "", DAYS, SIZES % 4), {}, "count='column 2'"),
        (rows("{}", "cases", SIZES % 9), {}, "count='cases'"),
        (rows("%Y-%m-%d %H:%M:%S,{}", "", 100 + np.arange(40)), {}, "decimal=','"),
        (ACCESS, {}, "format="),
        (rows("%b %d %H:%M:%S host sshd: x"), {}, "on which day.*format="),
        (rows("%m-%d %H:%M:%S.123 I tag"), {}, "on which day.*format="),
        (rows("%Y%m%d,%H:%M:%S", "DATE,TIME_M"), {}, r"time=\['DATE', 'TIME_M'\]"),
        (rows("%Y-%m-%d,%H", "OCC_DATE,OCC_HOUR"), {}, "'OCC_HOUR' may be a part"),
        (rows("%H%M%S", "time"), {}, "format='%H%M%S'"),
        (ACCESS, {"time": 3, "format": "%d/%b/%Y"}, "row 1.*does not fit format"),
        (ACCESS, {"format": "dd/mm/yyyy"}, "strptime's codes"),
        (ACCESS, {"format": "%Q"}, "cannot be followed"),
        (
            "t\nDec 30 10:00\nDec 31 10:00\nJan 01 09:00\nJan 02 09:00",
            {"format": "%b %d %H:%M"},
            "another year",
        ),
        ('<?xml version="1.0"?><quakeml><event/></quakeml>', {}, "XML.*obspy"),
        ("<events>\n<t>1</t>\n</events>", {}, "XML.*read_xml"),
        ("<!DOCTYPE html>\n<table>", {}, "HTML.*read_html"),
        (saved(lambda file: savemat(file, {"t": SECONDS})), {}, "MATLAB.*loadmat"),
        (b"\x89HDF\r\n\x1a\n", {}, "HDF5.*NWB"),
        (saved(zipped), {}, "zip archive of.*events.csv.*unzip"),
        (saved(lambda file: np.savez(file, SECONDS)), {}, "npz.*numpy.load"),
        (saved(lambda file: np.save(file, np.array([{}]))), {}, "npy file cannot be read"),
        (saved(lambda file: np.save(file, SECONDS))[:-9], {}, "npy file cannot be read"),
        (bz2.compress(b"1\n2\n"), {}, "bzip2.*unpack"),
        ([1.0, 2.0], {}, "hk.Events"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_questions_and_refusals(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(data, **options)


@pytest.mark.parametrize(
    "text", [rows("%Y-%m-%d,{}", "", HHMM), rows("%H:%M:%S,{}", "UpdateTime,Millisec", SIZES % 999)]
)
def test_a_likely_part_that_no_name_confirms_gets_a_note(text):
    assert any("to join them" in note for note in read(text).notes)


def test_rows_on_a_grid_are_events_if_the_caller_says_so():
    text = rows("{},{}", "date,admitted", DAYS, SIZES)
    assert "count='admitted'" in str(read(text, time="date"))
    assert read(text, count=False).n_events == 40 and "count=" not in str(read(text, count=False))
    assert "count=" not in str(read(rows("%Y-%m-%d,{}", "date,age", SIZES % 90)))


def test_a_stream_for_each_type_and_side():
    events = read("1.5,1,7,-1\n2.5,4,8,1\n3.5,1,9,1\n4.5,1,3,-1", time=0, stream=[1, 3])
    assert dict(zip(events.names, events.counts[0], strict=True)) == {
        "1 / 1": 1,
        "1 / -1": 2,
        "4 / 1": 1,
    }


def test_arrays_and_a_file_for_each_neuron(tmp_path):
    expected = hk.Events([0.5, 1.5], end=2)
    for array in (np.array([0.5, 1.5]), np.array([[0.5], [1.5]], ">f4"), np.array([[0.5, 1.5]])):
        assert read(saved(lambda file, a=array: np.save(file, a)), end=2) == expected
        assert hk.Events(array, end=2) == hk.Events([array], end=2) == expected
    np.save(tmp_path / "n10.npy", np.array([[6 * 10**8], [9 * 10**8]], np.uint64))
    (tmp_path / "n2.txt").write_text("450000000\n")
    (tmp_path / "n3.txt").write_text("")
    files = sorted(tmp_path.iterdir())
    events = hk.read_events(files, sampling_rate=30_000, start=0, end=4e4)
    assert events == hk.Events({"n2": [15e3], "n3": [], "n10": [2e4, 3e4]}, end=4e4)
    with pytest.raises(ValueError, match="row 3 of 'b'"):
        hk.read_events({"a": b"1\n2\n3", "b": b"1\n2\nx\n4"})
    (other := tmp_path / "a.nwb").write_bytes(b"\x89HDF\r\n\x1a\n")
    with pytest.raises(ValueError, match=r"an NWB file.*pynwb"):
        hk.read_events(other)


@pytest.mark.parametrize(
    "trials", [[[[1], [2, 3]], [[], [1]]], [[[1], [2]], [[1], [3]]], [{"a": [1]}]]
)
def test_trials_given_to_events_name_from_trials(trials):
    with pytest.raises(ValueError, match="from_trials"):
        hk.Events(trials, end=5)


def test_two_spellings_of_an_accent_are_one_label():
    composed, parted = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    frame = pd.DataFrame({"time": [1, 2], "stream": [composed, parted]})
    assert read(frame).names == hk.Events(frame, end=2).names == (composed,)
    assert read(frame[1:]).names == (parted,)


def test_the_repeated_hour_outside_the_window_or_sorted_by_stream(tmp_path):
    paris = {"timezone": "Europe/Paris", "time_unit": "h"}
    text = "time\n2023-10-29 02:30\n2023-10-30 05:00\n2024-03-31 02:30"
    assert read(text, start="2023-10-30", end="2023-10-31", **paris).times().tolist() == [5]
    clocks = ["01:30", "02:45", "02:15", "03:30"]
    text = "time,unit\n" + "".join(f"2023-10-29 {c},{unit}\n" for unit in "ab" for c in clocks)
    events = read(text, start="2023-10-29", **paris)
    assert events.times("a").tolist() == events.times("b").tolist() == [1.5, 2.75, 3.25, 4.5]
    hk.fit_mle(events).save(tmp_path / "fit")
    assert str(hk.load(tmp_path / "fit").events.origin.tzinfo) == "Europe/Paris"


def test_a_row_with_no_zone_does_not_inherit_an_offset():
    text = "time\n2024-01-01T00:00:00+02:00\n2024-01-01T05:00:00"
    with pytest.raises(ValueError, match=r"row 3.*timezone="):
        read(text)
    assert read(text, timezone="UTC", time_unit="h").times().tolist() == [0, 7]
