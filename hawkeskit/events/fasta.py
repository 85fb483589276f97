"""The places where a motif occurs in a DNA sequence, as events."""

import io
import os
import re
from collections.abc import Iterable

import numpy as np

from .. import _checks as check
from .._files import contents, in_utf8
from ._inputs import checked_names
from .container import Events

MAX_BYTES = 1_000_000_000  # after decompression; several times the longest human chromosome
CODES = "A C G T U=T R=AG Y=CT S=CG W=AT K=GT M=AC B=CGT D=AGT H=ACT V=ACG N=ACGT"
IUPAC = {code[0]: code[2:] or code for code in CODES.split()}
COMPLEMENT = bytes.maketrans(b"ACGTURYKMBDHV", b"TGCAAYRMKVHDB")


def read_fasta(
    path: str | os.PathLike[str],
    motif: str | Iterable[str],
    *,
    strands: str = "both",
    record: str | None = None,
) -> Events:
    """Every match of a motif in a FASTA file, overlapping ones included. Time is in base pairs.

    A match is placed at its first letter, counting from 1 in the direction in which its strand is
    read. The reverse strand follows the forward one, so the window is twice the sequence's length.

    Parameters
    ----------
    path
        A FASTA file, plain or gzipped, in either letter case. An unknown base matches nothing.
    motif
        Letters such as "tataat", which may include the IUPAC codes (N, R, Y, ...). A list of
        motifs makes a stream for each.
    strands
        "both", "forward" or "reverse".
    record
        The name of one sequence: the first word of its header. By default all are laid end to end.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.fasta")
    ...     _ = path.write_text(">tiny\\nGTATAATattataC\\n")
    ...     read_fasta(path, "tataat").times()
    array([ 2., 16.])
    """
    check.choice("strands", strands, ("both", "forward", "reverse"))
    motifs = list(motif) if isinstance(motif, Iterable) and not isinstance(motif, str) else [motif]
    if not motifs:
        raise ValueError("motif is an empty list; give at least one, such as 'tataat'.")
    patterns, names = list(map(_pattern, motifs)), checked_names(motifs, len(motifs))
    records = _records(path)
    if record is not None:
        known = [name for name, _ in records]
        if known.count(record) != 1:
            raise ValueError(
                f"record must be the name of exactly one sequence, not {record!r}; the names are "
                f"{known!r:.300}."
            )
        records = [records[known.index(record)]]
    forward = [bases for _, bases in records if bases]
    if not forward:
        raise ValueError(f"{os.fspath(path)!r} holds no bases to search.")
    _doubt(forward)
    for each in motifs:
        letters = each.upper().replace("U", "T").encode()
        if strands == "both" and letters == letters.translate(COMPLEMENT)[::-1]:
            check.warn(
                f"{each!r} reads the same on both strands, so every site appears twice and fits "
                "are overconfident. Use strands='forward'."
            )

    found: list[list[int]] = [[] for _ in motifs]
    offset = 0
    for strand in ("forward", "reverse") if strands == "both" else (strands,):
        for bases in forward if strand == "forward" else reversed(forward):
            text = bases if strand == "forward" else bases.translate(COMPLEMENT)[::-1]
            for places, pattern in zip(found, patterns, strict=True):
                places += (offset + match.start() + 1 for match in pattern.finditer(text))
            offset += len(text)
    return Events(list(map(np.array, found)), end=offset, names=names, time_unit="bp")


def _pattern(motif: object) -> re.Pattern[bytes]:
    if not isinstance(motif, str):
        raise TypeError(f"motif must be letters such as 'tataat', not {motif!r:.60}.")
    if not motif or not set(motif.upper()) <= set(IUPAC):
        raise ValueError(f"motif must be made of the letters {''.join(IUPAC)}, not {motif!r:.60}.")
    first, *rest = (f"[{IUPAC[letter]}]" for letter in motif.upper())
    return re.compile(f"{first}(?={''.join(rest)})".encode())  # looking ahead allows overlaps


def _contents(path: str | os.PathLike[str]) -> bytes:
    """The file's text in UTF-8, decompressed, with plain line ends."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a FASTA file, not {path!r:.60}.")
    with open(os.path.expanduser(path), "rb") as file:
        remedy = "split it into a file for each chromosome"
        return in_utf8(contents(file, os.fspath(path), MAX_BYTES, remedy))[0]


def _records(path: str | os.PathLike[str]) -> list[tuple[str, bytes]]:
    """Each sequence's name and its bases, in capitals, with T for U."""
    letters = "".join(IUPAC).encode() + b"X"
    records: list[tuple[str, bytearray]] = []
    for number, line in enumerate(io.BytesIO(_contents(path)), 1):
        line = line.strip()
        if line.startswith(b">"):
            name = [*line[1:].decode(errors="replace").split(), ""][0]
            records.append((name, bytearray()))
        elif line and not line.startswith((b";", b"#")):
            # Alignments mark gaps with dashes or dots, which take up no base pairs.
            bases = line.upper().translate(None, b" \t-.*\x1a")
            if stray := bases.translate(None, letters):
                raise ValueError(
                    f"line {number} of {os.fspath(path)!r} has {chr(stray[0])!r}, which is not a "
                    f"base: {line[:40]!r}. A FASTA file of DNA has a '>' header, then lines of "
                    "A, C, G and T."
                )
            if not records:
                records.append(("", bytearray()))
            records[-1][1].extend(bases)
    return [(name, bytes(bases).replace(b"U", b"T")) for name, bases in records]


def _doubt(sequences: list[bytes]) -> None:
    if len(sequences) > 1:
        check.warn(
            f"The file's {len(sequences):,} sequences are laid end to end, so a distance across a "
            "join means nothing. Choose one with record=."
        )
    unknown = sum(len(bases.translate(None, b"ACGT")) for bases in sequences)
    if (share := unknown / sum(map(len, sequences))) > 0.01:
        check.warn(
            f"{share:.0%} of the bases are unknown. They count as stretches with no match, which "
            "makes the matches look clustered; keep a known stretch with events.window(a, b)."
        )
