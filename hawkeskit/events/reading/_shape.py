"""The shape of a text: its comments, its separator, its header and its closing lines."""

import csv
import re
from bisect import bisect
from collections import Counter
from collections.abc import Callable
from functools import cache

from ..dates import unit_named
from ._doubts import Doubt, Remedy
from ._words import EXCEL_ERROR, MISSING, is_value, names_gaps, time_rank

SPACES, NONE = r"\s+", "\x1f"  # as separators; the second is found in no text
COMMENT = re.compile(rb"\n[ \t]*(?:#|%|//)[^\n]*")
TRAILING = re.compile(rb"(?m)^([-+\d.eE \t]*\d)[ \t]+#[ \t].*$")
QUOTED = re.compile(COMMENT.pattern + rb'|(?<=[,;|\t \n])("(?:[^"]|"")*+")(?![^,;|\t \n])')
LOG = r"([^,\n]{0,30}\d:\d\d:\d\d),(\d{3}|\d{6})(?![\d.:])(.*)"
DECIMALS = Remedy({"decimal": ","}, "for the one"), Remedy({"decimal": "."}, "for the other")
CLOSING = 5  # lines after the table
TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\W*")
UNIT = re.compile(r"(?i)[(\[].*[^\W\d].*[)\]]|.*(yyyy|hh:mm).*|utc|ts")


def without_comments(data: bytes, wanted: bool) -> tuple[bytes, int, str]:
    """The text with its comments blanked, so that the rows keep their numbers.

    Also how many there were, and the last of those at the top, which may be a header.
    """
    if not wanted or not any(mark in data for mark in (b"#", b"%", b"/")):
        return data, 0, ""
    data, found = b"\n" + data, list[str]()
    opening = re.match(rb"(?:\n[ \t]*(?:(?:#|%|//)[^\n]*)?(?=\n))*", data)
    top, last = opening.end() if opening else 0, ""

    numbers = re.search(rb"\n(?![ \t]*(?:#|%|//))[^\n]*[,;|\t]\d", data[: top + 10_000])
    table = max(top, numbers.start() if numbers else 0)  # where it starts, below any title
    quoted = _in_quotes(data) if b'"' in data else None

    def blank(match: re.Match[bytes]) -> bytes:
        nonlocal last
        if quoted and quoted(match.start()):
            return match[0]
        line = match[0].decode().strip()
        # A row can start with a label such as #3 or #general, or with a spreadsheet's error.
        cells = re.split(r"[,;|\t]", line)
        is_row = len(cells) > 1 and any(is_value(cell.strip(' "')) for cell in cells[1:])
        if re.match(EXCEL_ERROR, line) or (
            (is_row or re.fullmatch(r"#\w+ +[\d.]+", line)) and match.start() >= top
        ):
            return match[0]
        if is_row and re.match(r"#\d", line):
            return match[0]
        found.append(line)
        last = line if match.start() < table else last
        return b"\n"

    return TRAILING.sub(rb"\1", COMMENT.sub(blank, data)[1:]), len(found), last.lstrip("#%/ ")


def _in_quotes(data: bytes) -> Callable[[int], bool]:
    """A test of whether a position is in a quoted cell. The quotes of comments do not count."""

    @cache
    def ends() -> list[int]:
        cells = (found for found in QUOTED.finditer(data) if found[1] and b"\n" in found[1])
        return [end for found in cells for end in found.span(1)]

    return lambda position: bisect(ends(), position) % 2 == 1


def with_decimal_seconds(data: bytes, lines: list[str], decimal: str | None) -> bytes:
    """Logs write 12:00:00,123 for 12:00:00.123, and that comma is no separator."""
    found = [re.match(LOG, line) for line in lines]
    fractions = [each[2] for each in found if each]
    if decimal == "." or not found[0] or len(fractions) < 0.9 * len(lines):
        return data
    spaced = all(re.match(r"[ \t\]]+\S", each[3]) for each in found if each)
    if not (spaced or decimal or any(digits[0] == "0" for digits in fractions)):
        if 2 * len(set(fractions)) <= len(fractions) or not all(map(_is_bare, found)):
            return data
        raise Doubt(
            f"in {lines[0].strip()[:60]!r}, the digits after the comma may be a fraction of a "
            "second or another column",
            DECIMALS,
        )
    return re.sub(rb"(?m)^" + LOG.encode(), rb"\1.\2\3", data)


def _is_bare(found: re.Match[str] | None) -> bool:
    return not found or found[3][:1] in ("", ",")


def without_closing_lines(data: bytes, rows: list[list[str]], separator: str) -> tuple[bytes, str]:
    """Cut off a total or a signature: words where the rows have values, set apart from them."""
    body = [row for row in rows if any(map(is_value, row))]
    body = body[: max(len(body) - CLOSING, 2)][-50:]
    if len(body) < 2:
        return data, ""
    usual, end, closing = Counter(map(width_of, body)).most_common(1)[0][0], len(data), ""
    valued = [
        k for k in range(usual) if 2 * sum(is_value([*r, *[""] * k][k]) for r in body) > len(body)
    ]
    if not valued:
        return data, ""
    lines, short = data[-5000:].decode(errors="ignore").rstrip().split("\n")[::-1], True
    for k, line in enumerate(lines[: min(2 * CLOSING, len(lines) - 2)]):
        (row,) = split([line], separator)
        cells = [[*row, *[""] * usual][column] for column in valued]
        # As a first cell it may be a label, but then other rows have it too.
        lone = bool(row and TOTAL.fullmatch(row[0])) and data.count(row[0].encode()) == 1
        is_total = lone or (any(map(TOTAL.fullmatch, row)) and not all(map(is_value, cells)))
        cell = cells[0]
        is_data = re.match(r"[-+.\[]?\d", cell) or is_value(cell) or cell.lower() in MISSING
        if (is_data or '"' in line) and not is_total:
            break
        if any(row):
            odd = width_of(row) != usual if usual > 1 else " " in cell
            short = short and odd and bool(re.search(r"[^\W\d]{3}|[-=*]{3}", line))
        # By its words, by its shape, or by an empty line.
        set_apart = is_total or (short if any(row) else k > 0)
        if set_apart:
            kept = len("\n".join(lines[k::-1]).encode())
            end, closing = len(data.rstrip()) - kept, " ".join(lines[k::-1]).strip()
    return data[:end], closing


def split(lines: list[str], separator: str) -> list[list[str]]:
    """Each line's cells, without their padding."""
    rows, mark = [], separator.replace(SPACES, " ")
    for line in lines:
        line = " ".join(line.split()) if separator == SPACES else line.rstrip("\n")
        try:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
        rows.append([cell.strip() for cell in cells])
    return rows


def width_of(row: list[str]) -> int:
    """How many cells a row has, up to its last one that is not empty."""
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


def separator_of(lines: list[str], decimal: str | None) -> str:
    """The first that splits values off many lines, unless each line is a single value."""
    body = [line.strip() for line in lines[len(lines) // 2 :]]
    if not any(mark in line for line in body for mark in "\t;|"):
        whole = [line for line in body if is_value(line.strip('"'), whole=True)]
        wide = any(sum(is_value(c) for c in re.split("[\t;|]", line)) > 1 for line in lines)
        if 2 * len(whole) > len(body) and not wide and not _two_columns(lines, whole, decimal):
            return NONE
    # A wide table's later rows may have one cell, so the others come before the comma.
    for separator in ("\t", ";", "|", ","):
        rows = [row for row in split(lines, separator) if len(row) > 1]
        if sum(any(is_value(cell, whole=True) for cell in row) for row in rows) > len(body) / 10:
            return separator
    for separator in ("\t", ";", "|", ","):
        if 2 * sum(separator in line for line in body) > len(body):
            return separator
    # Under a header of one word, spaces are part of the cell.
    alone = len(lines[0].split()) == 1 and time_rank(lines[0]) == 2 and len(lines) > 1
    return NONE if alone and any(map(is_value, lines[1].split())) else SPACES


def _two_columns(lines: list[str], values: list[str], decimal: str | None) -> bool:
    """Whether lines such as 1,5 or 2024-01-31,12:00 are two cells."""
    titles = [line for line in lines if not any(map(is_value, line.split(",")))]
    if decimal == "," or not any("," in line and line[0] != '"' for line in values):
        return (
            bool(titles)
            and decimal != ","
            and any(sum(map(is_value, line.split(","))) > 1 and "." in line for line in lines)
        )
    if titles and ("," in titles[-1] or time_rank(titles[-1])):
        return "," in titles[-1]
    if decimal is None and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in values):
        example = next(line for line in values if "," in line)
        raise Doubt(f"a line such as {example!r} may be one number or two columns", DECIMALS)
    return not re.search("[A-Za-z]{3}", values[0])  # as in Jan 5, 2020


def has_units(row: list[str]) -> bool:
    """Whether a row gives the columns' units, such as "ms", "(mV)" or "yyyy-mm-dd"."""
    units = any(unit_named(cell) or UNIT.fullmatch(cell) for cell in row)
    return (units or set(row) - {""} == {"-"}) and not any(map(is_value, row))


def _is_spoilt(cell: str) -> bool:
    """Whether it is no value, and yet no name either. It is a bad cell, to be reported."""
    figures = re.fullmatch(r"[\d\W]*\d[\d\W]*\d[\d\W]*|[-+]?inf(inity)?", cell.lower())
    return bool(figures or cell.lower() in MISSING or re.fullmatch(EXCEL_ERROR, cell))


def header_of(rows: list[list[str]]) -> int | None:
    """The row of names, if there is one. A title, even with numbers in it, lies above."""
    filled = [k for k, row in enumerate(rows) if any(row)]
    data = [k for k in filled if any(map(is_value, rows[k]))]
    if not data:
        return next((k for k in filled if any(map(time_rank, rows[k]))), [*filled, None][0])
    usual = Counter(width_of(rows[k]) for k in data).most_common(1)[0][0]
    full = next(k for k in data if width_of(rows[k]) >= usual)
    words = [k for k in filled if k not in data and width_of(rows[k]) >= usual]
    ranks = {k: max(time_rank(cell) or int(names_gaps(cell)) for cell in rows[k]) for k in words}

    # Rows with numbers can be a preamble, but only if their first cells are words.
    body = next((k for k in data if is_value(rows[k][0]) and k >= full), len(rows))
    above = [k for k in words if k < full and not _is_spoilt(rows[k][0])]
    if len(above) > 1 and has_units(rows[above[-1]]) and ranks[above[-2]]:
        return above[-2]
    if usual > 1 and any(ranks[k] for k in above):
        return max(above[::-1], key=ranks.__getitem__)
    if later := [k for k in words if full < k < min(body, full + 50) and ranks[k] == 2]:
        return later[0]
    if above:
        return above[-1]
    # pandas writes the numbers of its columns, and units can be numbered too.
    first, second = (rows[k] for k in [*data, data[0]][:2])
    if len(first) > 1 and all(cell.isdigit() for cell in first[1:] if cell):
        below = [cell for cell in second if cell]
        if (not first[0] and second[0] == "0") or (
            first[0].isdigit() and len(below) > 1 and all(re.search(r"[.,]\d", c) for c in below)
        ):
            return data[0]
    return None
