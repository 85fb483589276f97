import gzip

import numpy as np
import pytest

import hawkeskit as hk
from hawkeskit.events import fasta

BASES = "".join(np.random.default_rng(0).choice(list("ATATCG"), 3000))
TEXT = ">chr1 é test\n" + "\n".join(BASES[k : k + 70] for k in range(0, 3000, 70)) + "\n"


def matches(motif, text):
    return [k + 1 for k in range(len(text)) if text.startswith(motif, k)]


@pytest.fixture
def read(tmp_path):
    def read(data, motif="tatat", **options):
        path = tmp_path / "genome.fa"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return hk.read_fasta(path, motif, **options)

    return read


@pytest.mark.parametrize(
    "data",
    [
        TEXT,
        TEXT.lower(),
        TEXT.replace("T", "U"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        "; a comment\n\n" + TEXT.replace("\n", " \n\n").replace("GG", "G-G"),
        BASES,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        gzip.compress(TEXT.encode()),
    ],
    ids=range(11),
)
def test_overlapping_matches_on_both_strands(read, data):
    other = "".join({"A": "T", "C": "G", "G": "C", "T": "A"}[base] for base in BASES[::-1])
    expected = matches("TATAT", BASES) + [3000 + k for k in matches("TATAT", other)]
    events = read(data)
    assert events.times().tolist() == expected and 2 in np.diff(expected)
    assert (events.end, events.names, events.time_unit) == (6000, ("tatat",), "bp")
    assert read(data, strands="reverse").times().tolist() == matches("TATAT", other)


def test_several_motifs_and_their_codes(read):
    with pytest.warns(hk.HawkesWarning, match="ties"):
        events = read(TEXT, ["CRG", "cag", "CGG"], strands="forward")
    assert events.times("CRG").tolist() == sorted([*events.times(1), *events.times(2)]) != []


def test_a_palindrome_would_count_twice(read):
    with pytest.warns(hk.HawkesWarning, match="appears twice"):
        both = read(TEXT, "aRYt")
    assert both.n_events == 2 * read(TEXT, "aRYt", strands="forward").n_events > 0


def test_records_and_unknown_bases(read):
    two = ">a\nCCTA\n>b second\nTATTATAT\n"
    with pytest.warns(hk.HawkesWarning, match="2 sequences"):
        assert read(two, strands="forward").times().tolist() == [8]
    assert read(two, record="b").times().tolist() == [4]
    with pytest.warns(hk.HawkesWarning, match="25% of the bases are unknown"):
        assert read(">a\nACNT\n", "CNT").n_events == 0


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", {}, "no bases"),
        (">only a header\n", {}, "no bases"),
        ("@read\nACGT\n+\nIIII\n", {}, "line 1 .* '@'"),
        (">protein\nMKV\nLEQ\n", {}, "line 3 .* 'L'"),
        (gzip.compress(TEXT.encode())[:-20], {}, "damaged gzip"),
        (TEXT, {"motif": "ta.*"}, "made of the letters"),
        (TEXT, {"motif": ""}, "made of the letters"),
        (TEXT, {"motif": 5}, "must be letters"),
        (TEXT, {"record": "chr2"}, r"the names are \['chr1'\]"),
        (TEXT, {"strands": "+"}, "strands must be one of"),
    ],
    ids=range(10),
)
def test_bad_input(read, data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(data, **options)


def test_the_size_limit_counts_decompressed_text(read, monkeypatch):
    monkeypatch.setattr(fasta, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="more than 10,000 bytes"):
        read(gzip.compress(b"A" * 20_000))


def test_a_tilde_is_the_home_folder(read, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    expected = read(TEXT)
    assert hk.read_fasta("~/genome.fa", "tatat") == expected
