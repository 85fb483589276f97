"""Every way of saving a table gives the same events, or a clear refusal."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hawkeskit as hk
from hawkeskit.events.reading import _cells, _record, _table

doubtful = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
ROWS = [(0.5, "é"), (1.25, "north"), (2.125, "é"), (3.0, "north"), (1234.5, "north")]
CLEAN = "time,stream\n" + "".join(f"{t},{s}\n" for t, s in ROWS)
EXPECTED = hk.Events({"north": [1.25, 3, 1234.5], "é": [0.5, 2.125]}, end=2000)
HEAD, *BODY = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
RECORDS = [{"Time": t, "Stream": s} for t, s in ROWS]


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return hk.read_events(data, **{"start": 0, "end": 2000, **options})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "excel's hint": "sep=;\n" + GERMAN,
    "header": CLEAN.replace(HEAD, "  TIME , Stream \n"),
    "other names": CLEAN.replace(HEAD, "SpikeTime,neuron_id\n"),
    "padded cells": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "title": "Spikes, as recorded\nExported 2024-01-31\n\n" + CLEAN,
    "preamble with numbers": "rate,1000\nchannels,2\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "comments": "# made, by hand\n" + CLEAN.replace("3.0", "# a pause\n3.0"),
    "header in a comment": "# " + CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "newest first": "".join([HEAD, *BODY[::-1]]),
    "no header": "".join(BODY),
    "row numbers": "," + HEAD + "".join(f"{k},{line}" for k, line in enumerate(BODY)),
    "other columns": CLEAN.replace("\n", ',"a, ""b""\nc"\n').replace('"a, ""b""\nc"', "note", 1),
    "wide": "north,é\n1.25,0.5\n3,2.125\n1234.5,\n",
    "wide and short": "north;é\n1,25;0,5\n3;2,125\n1234,5\n",
    "wide, padded by R": "north,é\n1.25,0.5\n3,2.125\n1234.5,NA\n",
    "kilosort's names": CLEAN.replace(HEAD, "spike_times,spike_clusters\n"),
    "json records": json.dumps(RECORDS),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json wrapped": json.dumps({"about": "x", "events": RECORDS}),
    "geojson": json.dumps({"bbox": [1], "features": [{"properties": r} for r in RECORDS]}),
    "json streams": json.dumps({"north": [1.25, 3, 1234.5], "é": [0.5, 2.125]}),
    **{f"json {o}": pd.DataFrame(RECORDS).to_json(orient=o) for o in ("columns", "split")},
    "xlsx": workbook(notes=[["hello"]], data=[["Spikes"], [], ["Time", "Unit"], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_events(form):
    assert read(FORMS[form]) == EXPECTED


def test_paths_open_files_and_frames(tmp_path):
    (path := tmp_path / "a.csv").write_text(CLEAN, "utf-8")
    frame = pd.DataFrame(RECORDS)
    before = frame.copy()
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (
            path,
            str(path),
            binary,
            text,
            frame,
            frame.set_index("Time"),
            EXPECTED.to_frame(),
        ):
            assert hk.read_events(source, start=0, end=2000) == EXPECTED
    assert frame.equals(before)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n2.25\n3",
        "# a\n% b\n5e-1\n\n2.25\n3",
        "Zeit\n0,5\n2,25\n3",
        "[3, 0.5, 2.25]",
        "x\n.5\n2.25\n3",
        "0.5 # first\n2.25\n3",
        pd.Series([0.5, 2.25, 3]).to_csv(),
    ],
)
def test_one_column(text):
    assert read(text) == hk.Events([0.5, 2.25, 3], end=2000)


@given(
    st.lists(
        st.tuples(st.floats(0, 2000), st.text("ab<=# 1.", min_size=1).map(str.strip).filter(bool)),
        min_size=1,
    ),
    st.sampled_from(",;\t"),
)
@doubtful
def test_what_pandas_writes_comes_back_exactly(rows, separator):
    text = pd.DataFrame(rows, columns=["time", "stream"]).to_csv(index=False, sep=separator)
    events = read(text)
    assert {name: events.times(name).tolist() for name in events.names} == {
        name: sorted(t for t, s in rows if s == name) for _, name in rows
    }


@doubtful
@pytest.mark.parametrize("mark", ".,")
def test_a_log_keeps_the_header_in_its_comments_with_either_decimal_mark(mark):
    rows = "".join(f"2024-01-01T12:{k * k:02}:00{mark}01{k} INFO\n" for k in range(6))
    events = hk.read_events(f"# made by hand\n# time level\n{rows}".encode(), time="time")
    assert events.n_events == 6
    assert "Skipped 2 comments." in events.summary()


@doubtful
def test_labels_stay_as_written_and_trials_are_found():
    events = read("unit,time,trial\n#1,1,2\n10,2,1\n1.10,3,1\nNA,4,2\n1.1,5,1\n2,6,1\n01,7,1")
    assert sorted(events.names) == ["#1", "01", "1.1", "1.10", "10", "2", "NA"]
    assert events.names.index("2") < events.names.index("10")
    assert events.counts.sum(axis=1).tolist() == [5, 2]
    assert "streams from 'unit', trials from 'trial'" in str(events)
    assert read("time,unit,trial\n1,a,1\n2,b,2", stream=False, trial=False).counts.tolist() == [[2]]


def test_tables_that_could_be_taken_for_others():
    assert read("time,unit\n0.5,1.1\n1.5,1.10\n2.5,01\n3,1").n_streams == 4
    assert read("channel,user,time\n#a,bob,0.5\nb,al,1.5\n# 2,al,2").names == ("# 2", "#a", "b")
    assert read("1,2\n0.5,0.7\n1.5,1.9\n2.7,") == hk.Events(
        {1: [0.5, 1.5, 2.7], 2: [0.7, 1.9]}, end=2000
    )
    assert read('{"a": [0.5, 1.5, 2.5], "b": [0.7, 0.9]}').counts.tolist() == [[3, 2]]
    assert read("100 1.5\n250 0.5\n400 2.7").times().tolist() == [100, 250, 400]
    assert read("Time (µs)\n400000000\n1400090000", end=2e9).origin is None
    assert read("time (mm:ss)\n01:15\n02:30").times().tolist() == [75, 150]


def test_units_in_headers_label_and_convert():
    assert read("time (ms)\n500\n1500").time_unit == "ms"
    assert read("time_ms\n500\n1500", time_unit="s").times().tolist() == [0.5, 1.5]
    assert read("time\n0:00:30.5\n0:01:00").times().tolist() == [30.5, 60]


# The clocks of Paris went back at 01:00 UTC on this day.
START = datetime(2023, 10, 28, 12, tzinfo=UTC)
HOURS = [0.25, 12.75, 13.25, 14, 30.5, 100]
DATES = [START + timedelta(hours=hours) for hours in HOURS]
LOCAL = [date.astimezone(ZoneInfo("Europe/Paris")) for date in DATES]
PARIS = {"timezone": "Europe/Paris"}


def column(dates, form, header="time"):
    return "\n".join([header, *(date.strftime(form) for date in dates)])


DATED = {
    "iso": (column(DATES, "%Y-%m-%dT%H:%M:%S.%fZ"), {}),
    "compact": (column(DATES, "%Y%m%dT%H%M%SZ"), {}),
    "offsets": ("\n".join(["time", *(date.isoformat() for date in LOCAL)]), {}),
    "abbreviations": (column(LOCAL, "%Y-%m-%d %H:%M %Z"), {}),
    "local": (column(LOCAL, "%Y-%m-%d %H:%M:%S"), PARIS),
    "local, newest first": (column(LOCAL[::-1], "%d.%m.%Y %H:%M"), PARIS),
    "day first": (column(DATES, "%d/%m/%Y %H:%M", "Date (UTC)"), {}),
    "american": (column(LOCAL, "%m/%d/%y %I:%M %p"), PARIS),
    "short years": (column(LOCAL, "%d/%m/%y %H:%M"), PARIS | {"dayfirst": True}),
    "month names": (column(LOCAL, "%a, %d %b %Y %H:%M:%S %z"), {}),
    "month first": (column(LOCAL, '"%B %d, %Y %I:%M %p",x', "when,what"), PARIS),
    "two columns": (column(LOCAL, "%H:%M:%S;%d.%m.%Y", "Time;Date"), PARIS),
    "six columns": (column(LOCAL, "%Y,%m,%d,%H,%M,%S", "year,month,day,hour,minute,second"), PARIS),
    "parts and a clock": (column(LOCAL, "%Y,%m,%d,%H:%M", "year,month,day,time"), PARIS),
    "plural parts": (column(LOCAL, "%Y,%m,%d,%H,%M,7", "year,month,day,hour,minutes,x"), PARIS),
    "am in a column": (column(LOCAL, "%Y-%m-%d,%I:%M,%p", "Date,Time,AM/PM"), PARIS),
    "zone in a column": (column(LOCAL, "%Y-%m-%d %H:%M,%Z", "time,tz"), {}),
    "offset in the header": (
        column([d + timedelta(hours=2) for d in DATES], "%Y-%m-%d %H:%M", "Time (UTC+2)"),
        {},
    ),
    "ctime": (column(LOCAL, "%a %b %d %H:%M:%S %Y"), PARIS),
    "beside a duration": (column(DATES, "%Y-%m-%dT%H:%MZ,0.3", "created,response_time"), {}),
    "digits": (column(LOCAL, "%Y%m%d%H%M%S"), PARIS),
    "a second date": (column(DATES, "%Y-%m-%dT%H:%MZ,2024-01-01", "time,updated"), {}),
    **{
        f"unix x {size}": ("\n".join(str(int(date.timestamp()) * size) for date in DATES), {})
        for size in (1, 10**3, 10**6, 10**9)
    },
    "xlsx": (workbook(a=[["Date"], *([date.replace(tzinfo=None)] for date in LOCAL)]), PARIS),
    "xlsx in two": (workbook(a=[["Date", "Time"], *([d.date(), d.time()] for d in LOCAL)]), PARIS),
}


@pytest.mark.parametrize("form", DATED)
def test_every_way_to_write_dates(form):
    data, options = DATED[form]
    events = read(data, start=START, end=START + timedelta(days=5), **options)
    assert events.origin == START and events.time_unit == "day" and events.end == 5
    assert 24 * events.times() == pytest.approx(HOURS, abs=1e-9)
    assert list(events.dates(events.times()).tz_convert(UTC)) == DATES


def test_dates_follow_the_events():
    frame = pd.DataFrame({"mag": 1.5}, index=pd.DatetimeIndex(DATES))
    events = hk.read_events(frame, start="2023-10-28", end="2023-11-02", time_unit="hours")
    assert events.times().tolist() == [12 + hours for hours in HOURS]
    assert "from 2023-10-28 to 2023-11-02 UTC, counted in hours" in str(events)
    part = events.window("2023-10-29", "2023-11-02").thin(1.0)
    assert (part.start, part.end, part.n_events, part.origin) == (24, 120, 5, events.origin)
    assert list(part.to_frame()["date"]) == DATES[1:] and part.split(2).origin is None
    unix = read(DATED["unix x 1"][0], start=START.timestamp(), end=1.7e9, time_unit="s")
    assert unix.times()[0] == 900
    assert read("1600000000\n1600000005", end=2e9, start=1e9, dates=False).origin is None


def test_doubts_are_warned_of_and_kept():
    with pytest.warns(hk.HawkesWarning, match="start and end were guessed"):
        events = hk.read_events(CLEAN.encode())
    assert (events.start, events.end) == (0, 1234.5) and "guessed" in str(events)
    with pytest.warns(hk.HawkesWarning, match="guessed"):
        assert hk.read_events(b"5000\n5001\n5003").start == 5000
    with pytest.warns(hk.HawkesWarning, match="Left out 1 event outside the window.*row 6"):
        assert read(CLEAN, end=10).n_events == 4
    with pytest.warns(hk.HawkesWarning, match="'count' was not used"):
        read("time,count\n1,3\n2,3\n3,5")
    with pytest.warns(hk.HawkesWarning) as caught:
        times = hk.Poisson(0.5).simulate(2000, rng=0).times().round()
        coarse = read("\n".join(map(str, times)))
    assert "jitter(1)" in str(caught[0].message) and not coarse.jitter(1, rng=0).notes


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", {}, "no rows"),
        ("time,unit\n", {}, "no rows"),
        ("a,b\nx,y\nz,w", {}, "no column holds|no rows"),
        (CLEAN.replace("3.0", "3.O"), {}, "row 5: 'time' has '3.O'"),
        (CLEAN.replace("0.5", "n/a"), {}, "row 2: 'time' has 'n/a'"),
        ("Title\n\n" + CLEAN.replace("3.0", ""), {}, "row 7: 'time' is empty"),
        (CLEAN.replace("3.0", "inf"), {}, "row 5.*not finite"),
        (CLEAN.replace("3.0,north", "3.0,"), {}, "row 5: 'stream' is empty"),
        (CLEAN.replace("3.0", "3,0"), {}, "row 5 has more cells"),
        (CLEAN + CLEAN, {}, "row 7: 'time' has 'time'"),
        (CLEAN + "later,5\n", {}, "row 7"),
        (CLEAN.replace(",north", ',"north', 1), {}, "row 3 opens a quote"),
        (CLEAN.replace(",north", ',"north', 2), {}, "row 3 opens a quote"),
        ("time,unit\n0.5,a\n#N/A,b\n1.5,a", {}, "row 3"),
        ("time\nNA\n0.5\n1.5\n2.5", {}, "row 2"),
        ("time,unit\nsoon,\n500,1\n1500,2\n1700,1", {}, "row 2"),
        ("time\n#DIV/0!\n0.5\n1.5\n2.5", {}, "row 2"),
        ("time\n(0:01:30)\n0:02:00\n0:03:00", {}, "row 2"),
        ("[0.5, null, 2.5]", {}, "row 2"),
        ("time\n58:15.2\n59:30.5\n00:10.0\n02:00.1", {}, "row 4.*another hour"),
        ("time\n1704067200\n0\n1704067300\n1704067400", {}, "row 3.*among Unix"),
        ("date\n01022024\n15022024", {}, "may be dates"),
        ("day,time\n1,08:30\n2,07:30", {}, "on which day"),
        ("time\n23:10\n23:50\n00:20\n01:15", {}, "another day"),
        ("start,end\n0.5,0.7\n1.5,1.9\n2.7,3.0", {}, "choose one with time="),
        ("0.5 1.5 2.7 3.9\n0.2 1.1 2.9", {}, "each row may be a stream"),
        ("year,month,day,hour,sec\n2024,1,1,8,30", {}, "part of the date is missing"),
        (workbook(a=[["time"], [0.5], ["=A2+1"]]), {}, "formulas with no results"),
        ("1.2x\n2.5\n3.5", {}, "row 1"),
        ("1,5\n2,25", {}, "decimal=','"),
        ("time\tunit\n1,234\ta\n2,500\ta", {}, "decimal=','"),
        ("time,timestamp\n1,2", {}, "choose one with time="),
        ("onset,offset time\n1,2\n3,4", {}, "choose one with time="),
        ("made,shut\n2024-01-01,2024-01-02\n2024-01-03,2024-01-05", {}, "choose one with time="),
        ("time,unit,channel\n1,2,3", {}, "choose one with stream="),
        ("date\n01/02/2024\n03/04/2024", {}, "row 2.*dayfirst="),
        ("date\n19/07/06\n20/07/06", {}, "dayfirst="),
        ("date\n13/02/2024\n14/02/2024\n02/15/2024", {}, "row 4.*not a possible date"),
        ("date\n2024-01-01\n2024-02-30", {}, "row 3.*not a possible date"),
        ("date\n2024-01-01\nnow\n2024-01-02", {}, "row 3"),
        ("date\n2024-01-01T00:00Z\n2024-01-01T01:00", {}, "row 3.*timezone="),
        ("date\n2024-01-01 00:00 IST", {}, "timezone="),
        ("date\n2023-03-26 02:30", PARIS, "row 2.*skipped"),
        ("date\n2023-10-29 02:30", PARIS, "row 2.*came twice"),
        ("date\n2024-01-01\n2024-01-02", {}, "start must be one"),
        ("date\n2024-01-01", {"start": "01/02/2024"}, "start must be a date"),
        ("date\n2024-01-01", {"start": "2024", "end": "2025", "time_unit": "bp"}, "time_unit"),
        ("time\n" + "".join(f"{h % 24}:00:00\n" for h in range(9, 30)), {}, "another day"),
        ("time,trial\n" + "".join(f"{k},{k // 5}\n" for k in range(20)), {}, "trial=False"),
        (CLEAN, {"start": "2024-01-01"}, "plain numbers"),
        (CLEAN, {"start": 1500}, "no event lies"),
        (CLEAN, {"time": "when"}, "they are \\['time', 'stream'\\]"),
        (CLEAN, {"time": 0, "stream": "TIME"}, "different columns"),
        (CLEAN, {"timezone": "Mars"}, "timezone must be"),
        (CLEAN, {"encoding": "klingon"}, "encoding must be"),
        (CLEAN, {"sheet": "a"}, "not one"),
        ('[{"time": 1}, {"time": [2]}, {"time": 3}]', {}, "row 2"),
        ('[{"time": 1}, {"other": 2}]', {}, "row 2: 'time' is empty"),
        ("[1, 2", {}, "not valid JSON"),
        (workbook(a=ROWS, b=ROWS), {}, "sheet="),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "damaged gzip"),
        (b"PK\x03\x04junk", {}, "not an xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "old or password"),
        (b"\x89PNG\r\n\x00abcdefgh", {}, "not text"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(data, **options)


def test_the_arguments_settle_it():
    assert read("1,5\n2,25", decimal=",").times().tolist() == [1.5, 2.25]
    assert read("1,5\n2,25", decimal=".", time=0, stream=1).names == ("5", "25")
    assert read("time,timestamp\n1,2", time=" TimeStamp").times() == 2
    assert read("on,off,x\n1,2,a", stream=["on", "off"]).names == ("on", "off")
    assert read(workbook(a=ROWS[:1], b=ROWS), sheet="b") == EXPECTED
    assert read(CLEAN.replace("é", "я").encode("cp1251"), encoding="cp1251").names[1] == "я"
    window = {"start": "2024-01-01", "end": "2025-01-01"}
    assert read("date\n01/02/2024", dayfirst=True, **window).times() == 31
    assert read("date\n01/02/2024", dayfirst=False, **window).times() == 1


@doubtful
@pytest.mark.parametrize("odd", ["5.5,7", "5.5,07.10", "", "x,7", "5.5,7,1,2", "5.5,"])
def test_a_large_file_is_read_in_parts_to_the_same_effect(odd, monkeypatch):
    lines = [f"{k // 2 / 20},{k % 7}" for k in range(40_000)]
    text = "\n".join(["time,unit", *lines[:30_000], odd, *lines[30_000:]])

    def outcome():
        try:
            events = read(text)
        except ValueError as error:
            return str(error)
        assert np.array_equal(events.pooled(), events.select().pooled())
        return events

    expected = outcome()
    monkeypatch.setattr(_cells, "LARGE", 1000)
    assert outcome() == expected


def test_limits(monkeypatch):
    with pytest.raises(ValueError, match="more than 10,000 different labels"):
        read("time,unit\n" + "".join(f"1,{k}\n" for k in range(_record.MAX_STREAMS + 1)))
    monkeypatch.setattr(_table, "MAX_BYTES", 10_000)
    large, archive = b"1\n" * 10_000, io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/worksheets/sheet1.xml", large)
    for data in (
        large,
        gzip.compress(large),
        gzip.compress(large) + gzip.compress(b"1"),
        archive.getvalue(),
    ):
        with pytest.raises(ValueError, match="more than 10,000 bytes"):
            read(data)


def test_neo_and_pynapple():
    import neo
    import pynapple

    a = neo.SpikeTrain([1.5, 2], units="s", t_start=1, t_stop=4, name="a")
    b = neo.SpikeTrain([2500], units="ms", t_start=1000, t_stop=4000, name="b")
    expected = hk.Events({"a": [1.5, 2], "b": [2.5]}, start=1, end=4)
    (segment := neo.Segment()).spiketrains.extend([a, b])
    for source in ([a, b], segment, segment.spiketrains):
        assert hk.Events(source) == expected and hk.Events(source).time_unit == "s"
    assert hk.Events(b, time_unit="s").times() == 2.5
    assert hk.Events.from_trials([segment, segment]).n_trials == 2
    with pytest.raises(ValueError, match="different t_start"):
        hk.Events([a, neo.SpikeTrain([1], units="s", t_stop=9)])

    cells = {3: pynapple.Ts(np.array([1.5, 2])), 7: pynapple.Ts(np.array([2.5, 3]))}
    events = hk.Events(pynapple.TsGroup(cells, time_support=pynapple.IntervalSet(1, 4)))
    assert events == hk.Events({3: [1.5, 2], 7: [2.5, 3]}, start=1, end=4)
    assert hk.Events(cells[3]).n_events == 2
    epochs = pynapple.IntervalSet([1, 2.2], [2.1, 4])
    expected = hk.Events.from_trials(
        [{3: [1.5, 2], 7: []}, {3: [], 7: [2.5, 3]}], start=[1, 2.2], end=[2.1, 4]
    )
    group = pynapple.TsGroup(cells, time_support=epochs)
    assert hk.Events(group) == expected
    assert events.during(epochs) == expected
    with pytest.raises(ValueError, match="several epochs"):
        hk.Events(group, end=4)

    early = neo.SpikeTrain([-0.5, 1], units="s", t_start=-1, t_stop=2)
    assert hk.Events(early, start=0, history=True) == hk.Events([-0.5, 1], end=2, history=True)
    later = neo.SpikeTrain([5500], units="ms", t_start=5000, t_stop=7000, name="a")
    assert hk.Events.from_trials([a, later]) == hk.Events.from_trials(
        [{"a": [1.5, 2]}, {"a": [5.5]}], start=[1, 5], end=[4, 7]
    )
    assert hk.Events.from_trials([a, later], end=[3, 6]).windows.tolist() == [[1, 3], [5, 6]]
