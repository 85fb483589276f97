"""The `hawkeskit` command."""

import argparse
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ._checks import number_or_text, quiet
from ._files import atomically, require_free
from ._value import printable
from ._version import __version__
from .analysis.counts import analyse
from .analysis.verdict import METHODS
from .estimators.mle.baselines import FORMS
from .events import read_events

# The arguments of `read_events`, with the name and the help of each one's value.
READING = {
    "time": ("COLUMN", "the column of times; repeat it for a date and a time of day"),
    "stream": ("COLUMN", "the column of labels, or none; repeat it for a column a stream"),
    "trial": ("COLUMN", "the column that numbers the trials, or none"),
    "mark": ("COLUMN", "the column of marks, such as magnitudes"),
    "count": ("COLUMN", "the column of counts in bins, or none; repeat it for a column a stream"),
    "format": ("CODES", "how the dates are written, in strptime's codes, such as %%d.%%m.%%Y"),
    "gaps": ("yes|no", "whether the numbers are the gaps between events"),
    "layout": ("rows|columns", "each line, or each column, holds the times of one stream"),
    "missing": ("refuse|drop", "what to do with rows that have no time"),
    "sampling_rate": ("RATE", "samples a second, if the times are sample numbers"),
    "start": ("WHEN", "when observation began: a number, a date, a column, or first"),
    "end": ("WHEN", "when it ended; a column, or last, gives each trial its own"),
    "history": ("", "let events up to the start act, without being scored"),
    "during": ("STRETCHES", "what was watched, such as '0 to 6.5, 24 to 30.5'"),
    "hours": ("RANGES", "the hours of the day that were watched, such as 09:30-16:00"),
    "days": ("DAYS", "the days of the week that were watched, such as mon-fri"),
    "time_unit": ("UNIT", "what to count dates in: s, min, h, day...; for numbers, a label"),
    "dayfirst": ("yes|no", "whether 01/02 is in February"),
    "timezone": ("ZONE", "the zone of local times, such as Europe/Paris"),
    "decimal": (".|,", "the decimal mark"),
    "dates": ("yes|no", "whether numbers are Unix times"),
    "sheet": ("NAME", "a workbook's sheet"),
    "encoding": ("NAME", "a code page, such as cp1251"),
}
SWITCHES = ("dayfirst", "dates", "gaps", "history", "stream", "trial", "count")
BASELINE = ("baseline", "pieces", "period")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hawkeskit: {printable(message)}; see {self.prog} --help\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return its exit status."""
    parser = _Parser(prog="hawkeskit", description="Learn Hawkes processes.")
    parser.add_argument("--version", action="version", version=f"hawkeskit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    lab = commands.add_parser(
        "lab",
        help="open the course in JupyterLab",
        description="Open the course in JupyterLab. A lesson that you edited is never overwritten.",
        epilog="Other options, such as --no-browser and --port=8890, go to JupyterLab.",
        allow_abbrev=False,
    )
    lab.add_argument(
        "--dir",
        type=Path,
        help="the folder for your copies of the lessons (default: hawkeskit-course in your home "
        "folder; an editable install opens its own notebooks)",
    )
    handout = commands.add_parser(
        "handout",
        help="write the lessons without their solutions",
        description="Write the lessons without their solutions. No file is overwritten.",
    )
    handout.add_argument("folder", type=Path, help="where to write them; made if it is missing")
    handout.add_argument("--no-hints", action="store_true", help="leave out the hints too")
    commands.add_parser("warm", help="compile the fast loops now, and not on first use")
    _describe_fit(
        commands.add_parser(
            "fit", help="read a file of events, fit it and check the fit", allow_abbrev=False
        )
    )
    options, others = parser.parse_known_args(arguments)
    try:
        if options.command == "lab":
            return _lab(options.dir, others)
        parser.parse_args(arguments)  # refuses what only JupyterLab would take
        if options.command == "fit":
            _fit(options)
        elif options.command == "handout":
            _handout(options.folder.expanduser(), hints=not options.no_hints)
        else:
            _warm()
    except BrokenPipeError:  # as in hawkeskit fit FILE | head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, ValueError, TypeError, MemoryError) as error:
        print(f"hawkeskit: {printable(in_flags(_reason(error)))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _describe_fit(fit: argparse.ArgumentParser) -> None:
    fit.description = "Read a file of events, fit a model, check it, and print a summary."
    fit.add_argument(
        "file",
        nargs="+",
        help="CSV, TSV, plain numbers, xlsx, JSON or .npy, gzipped or not; - for standard input; "
        "or a file for each stream",
    )
    reading = fit.add_argument_group("reading", "Most are detected if they are left out.")
    for name, (value, text) in READING.items():
        more: dict[str, Any] = {"action": "append"} if name in ("time", "stream", "count") else {}
        if re.fullmatch(r"\w+\|\w+", value):
            more = {"choices": value.split("|")}
        if name == "gaps":
            more |= {"nargs": "?", "const": "yes"}
        if name == "history":
            more = {"action": "store_const", "const": "yes"}
        reading.add_argument(
            f"--{name.replace('_', '-')}", metavar=value or None, help=text, **more
        )
    reading.add_argument(
        "--merge-ties", action="store_true", help="join a stream's simultaneous events"
    )
    model = fit.add_argument_group("fitting")
    model.add_argument(
        "--method",
        "--kernel",
        choices=METHODS,
        default="exponential",
        help="default: exponential; auto tries several, and names the simplest that fits; counts "
        "get spectral",
    )
    model.add_argument(
        "--baseline",
        choices=FORMS,
        help="how the baseline may vary; default: auto, which looks for a rhythm, a trend or a "
        "stimulus; not for bayes, spectral or rate",
    )
    kind: Any
    for flag, value, kind, text in [
        ("--pieces", "N", int, "how many steps or linear pieces; chosen if left out"),
        ("--period", "LENGTH", number_or_text, "the baseline repeats: a number, 1d, 1w, or trial"),
        (
            "--support",
            "LAG",
            number_or_text,
            "the longest lag at which events interact, for lasso, bayes and steps",
        ),
        ("--threshold", "MARK", number_or_text, "use events with this mark or more; or auto"),
        ("--jitter", "STEP", number_or_text, "spread rounded times over a step of this size"),
        ("--bin", "WIDTH", number_or_text, "keep only the counts in bins of this width"),
        (
            "--forecast",
            "HORIZON",
            number_or_text,
            "look this far ahead: a number, or a duration such as 36h",
        ),
    ]:
        model.add_argument(flag, metavar=value, type=kind, help=text)
    model.add_argument(
        "--uncertainty",
        action="store_true",
        help="widen a forecast for the error in the parameters",
    )
    output = fit.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON, and not the summary")
    output.add_argument("--report", metavar="FILE", help="write one HTML page, with the plots")
    output.add_argument("--save", metavar="FILE", help="write the fit, for hk.load")
    output.add_argument("--table", metavar="FILE", help="write the estimates as CSV")
    output.add_argument("--overwrite", action="store_true", help="let those replace files")


def _reason(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"cannot use {error.filename!r}: {error.strerror}."
    return str(error) or "there is not enough memory."


def in_flags(text: str) -> str:
    """The library's advice, in the command line's terms."""
    values = {"False": " no", "True": " yes", None: ""}

    def flag(found: re.Match[str]) -> str:
        value = (
            " none"
            if found[1] in ("stream", "trial", "count") and found[2] == "False"
            else values.get(found[2], f" {found[2]}")
        )
        return f"--{found[1].replace('_', '-')}{value}"

    text = text.replace(
        "scales='auto' or another kernel=, in fit_mle", "--method exponentials or auto"
    )
    text = text.replace("kernel='steps'", "--method steps").replace("events.above", "--threshold")
    text = text.replace("history=True", "--history") if "events.window" not in text else text
    text = text.replace("give them with hk.Events(times, marks=...), or ", "")
    text = re.sub(r"events\.binned\((.*?)\)(, with fit_whittle)?", r"--bin \1", text)
    text = text.replace("fit_whittle", "--method spectral")
    text = text.replace("events.merge_ties()", "--merge-ties")
    text = re.sub(r"\btime=(\[.*?\])", lambda found: _repeated("--time", found[1]), text)
    text = re.sub(r"events\.jitter\((.*?)\)", r"--jitter \1", text)
    text = re.sub(
        r"'auto',? in fit_mle(, fit_network or fit_lasso)?",
        "'auto', with any --method but bayes",
        text,
    )
    text = re.sub(r"(?<![\w'])baseline='(\w+)'", r"--baseline \1", text)
    text = text.replace("events.during(stretches)", "--during")
    text = re.sub(r"events\.during\((.*?)\)", lambda found: found[1].replace("', ", "' "), text)
    return re.sub(
        rf"(?<![\w'])({'|'.join([*READING, *BASELINE, 'threshold'])})=(True|False|'[^']*')?",
        flag,
        text,
    )


def _repeated(flag: str, names: str) -> str:
    return " ".join(f"{flag} {name}" for name in re.findall(r"'[^']*'", names))


def _fit(options: argparse.Namespace) -> None:
    outputs = {name: getattr(options, name) for name in ("report", "save", "table")}
    paths = [
        require_free(path, options.overwrite, "--overwrite") for path in outputs.values() if path
    ]
    sources = [Path(name).expanduser() for name in options.file]
    if len(set(paths)) < len(paths) or any(
        p.exists() and source.exists() and p.samefile(source) for p in paths for source in sources
    ):
        raise ValueError("the file of events and each output must be different files.")

    if options.table and options.table.lower().endswith((".xlsx", ".xls")):
        raise ValueError("--table writes CSV, which spreadsheets open; end its name with .csv.")

    given = {name: value for name in READING if (value := getattr(options, name)) is not None}
    for name, value in given.items():
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if name in ("start", "end", "sampling_rate"):
            value = number_or_text(value)
        elif name in SWITCHES and isinstance(value, str):
            value = {"yes": True, "no": False, "none": False}.get(value, value)
        given[name] = value
    with quiet():  # the summary has every doubt
        source = sources if len(sources) > 1 else sources[0]
        events = read_events(sys.stdin.buffer if options.file == ["-"] else source, **given)
        events = events.merge_ties() if options.merge_ties else events
        events = events if options.bin is None else events.binned(options.bin)
        events = events if options.jitter is None else events.jitter(options.jitter, rng=0)
    if options.uncertainty and options.forecast is None:
        raise ValueError("--uncertainty is for a forecast; give --forecast too.")
    more = {name: getattr(options, name) for name in (*BASELINE, "threshold", "uncertainty")}
    analysis = analyse(events, options.method, options.support, options.forecast, **more)

    if options.report:
        from .analysis import report

        with atomically(options.report, options.overwrite) as file:
            file.write(report.page(report.body(analysis), ", ".join(each.name for each in sources)))
    if options.save:
        analysis.fit.save(options.save, overwrite=options.overwrite)
    if options.table:
        analysis.fit.to_csv(options.table, overwrite=options.overwrite)
    lines = str(analysis.summary()).splitlines()
    text = "\n".join(line if line.startswith("  ") else in_flags(line) for line in lines)
    encoding = sys.stdout.encoding or "utf-8"
    text = json.dumps(analysis.to_dict(), indent=2) if options.json else text
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _warm() -> None:
    from .course.warming import warm

    print("Compiling the fast loops. The first time, this takes a few minutes.", flush=True)
    warm()


def _handout(folder: Path, hints: bool) -> None:
    from .course.handout import write

    print(f"Wrote {len(write(folder, hints=hints))} notebooks without solutions in {folder}")


def _lab(folder: Path | None, jupyter_options: list[str]) -> int:
    from .course import launch, lessons

    folder = (folder or lessons.default_folder()).expanduser().resolve()
    try:
        kept = lessons.copy(lessons.originals(), folder)
    except OSError as error:
        raise OSError(
            f"cannot put the lessons in {folder} ({error}); choose another --dir."
        ) from None
    print(f"Your lessons are in {folder}", *kept, sep="\n")
    return launch.lab(folder, jupyter_options)
