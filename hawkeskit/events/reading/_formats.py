"""The formats that are not read, each with a way round; and NumPy's own, which is."""

import io
import os
import re
import zipfile
from typing import Any, NoReturn

import numpy as np
import pandas as pd

AS_CSV = "save it as CSV or xlsx"
UNPACK = "unpack it, and give the file that is inside"
THEN = ", and pass the times to hk.Events"
FRAME = "open it with pandas.{}, and pass the DataFrame"
NWB = "an NWB file", f"open it with pynwb or pynapple.load_file{THEN}"
MATLAB = "a MATLAB .mat file", f"open it with scipy.io.loadmat{THEN}"
SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Excel file", AS_CSV),
    rb"PAR1": ("a Parquet file", FRAME.format("read_parquet")),
    rb"ARROW1|FEA1": ("a Feather file", FRAME.format("read_feather")),
    rb"\x89HDF": ("an HDF5 file", f"open it with h5py, or with pynwb if it is NWB{THEN}"),
    rb"MATLAB 7\.3": ("a MATLAB .mat file of version 7.3", f"open it with h5py{THEN}"),
    rb"MATLAB \d\.\d MAT": MATLAB,
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", f"open it with xarray{THEN}"),
    rb"SQLite format 3": ("an SQLite database", FRAME.format("read_sql")),
    rb"<stata_dta>": ("a Stata file", FRAME.format("read_stata")),
    rb"\$FL[23]": ("an SPSS file", FRAME.format("read_spss")),
    rb"RD[XA][23]\n|X\n\x00\x00\x00": ("a data file of R", "save it from R with write.csv"),
    rb"\x80[\x02-\x05]": ("a Python pickle", f"if you trust it, open it with pickle{THEN}"),
    rb"%PDF": ("a PDF file", "copy its table into a spreadsheet, and save that"),
    rb"BZh\d1AY": ("a bzip2 file", UNPACK),
    rb"\xfd7zXZ": ("an xz file", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", UNPACK),
    rb"Rar!\x1a": ("a RAR archive", UNPACK),
    rb"(?s:.{257})ustar[ \x00]": ("a tar archive", UNPACK),
}
MARKUP = {
    rb"<!doctype html|<html|<table": ("an HTML page", FRAME.format("read_html")),
    rb"(?s:<[?\w].*)quakeml": (
        "an XML file in QuakeML",
        "ask the catalogue for CSV, or open it with obspy.read_events",
    ),
    rb"<\?xml|<!--|<([\w:]+)[ >](?s:.*)(</|/>)": ("an XML file", FRAME.format("read_xml")),
}
BY_SUFFIX = {".nwb": NWB, ".mat": MATLAB}  # these have no signature of their own, or not always
IN_A_ZIP = {
    r"content\.xml": ("an OpenDocument file", AS_CSV),
    r"xl/workbook\.bin": ("a binary Excel workbook", AS_CSV),
}


def _refuse(what: str, remedy: str) -> NoReturn:
    raise ValueError(f"this is {what}, which is not read; {remedy}.")


def refuse_binary(data: bytes, source: Any) -> None:
    """Name a format by its first bytes, or else by its file's name."""
    name = source if isinstance(source, str | os.PathLike) else ""
    suffix = os.path.splitext(str(name))[1].lower()
    found = [each for mark, each in SIGNATURES.items() if re.match(mark, data[:300])]
    if suffix in BY_SUFFIX and (found or b"\x00" in data[:300]) and not data.startswith(b"MATLAB"):
        found = [BY_SUFFIX[suffix]]
    if found:
        _refuse(*found[0])


def refuse_markup(text: bytes) -> None:
    """Name XML and HTML by how they begin."""
    for mark, (what, remedy) in MARKUP.items():
        if re.match(mark, text[:2000].lstrip().lower()):
            _refuse(what, remedy)


def refuse_archive(data: bytes) -> None:
    """Name a zip file that is no workbook. A damaged one is left to its reader."""
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return
    for pattern, (what, remedy) in IN_A_ZIP.items():
        if any(re.fullmatch(pattern, name) for name in names):
            _refuse(what, remedy)
    if names and all(name.endswith(".npy") for name in names):
        raise ValueError(
            f"this is NumPy's .npz, a zip of arrays, or a saved fit; open it with numpy.load{THEN}."
        )
    if not any(name.startswith("xl/") for name in names):
        raise ValueError(
            f"this is a zip archive of {names!r:.200}, and not an xlsx workbook; unzip it, and "
            "give the file that is inside. A saved fit opens with hk.load."
        )


def from_npy(data: bytes) -> pd.DataFrame:
    """A .npy file's array. One that holds Python objects could run code, and is not opened."""
    try:
        return from_array(np.load(io.BytesIO(data), allow_pickle=False))
    except Exception as error:  # NumPy raises whatever its parser of headers does
        raise ValueError(
            f"this .npy file cannot be read ({error!s:.120}); if you trust it, open it with "
            f"numpy.load{THEN}."
        ) from None


def from_array(array: np.ndarray) -> pd.DataFrame:
    """An array with a row an event; or one row of times."""
    if not 1 <= array.ndim <= 2:
        raise ValueError(f"the array has shape {array.shape}, and a table has one or two axes")
    array = array.astype(array.dtype.newbyteorder("="))
    return pd.DataFrame(array.ravel() if 1 in array.shape else array)
