"""The formats that tables come in but that are not read here, and how to convert each."""

from pathlib import Path
from typing import NamedTuple

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
ZIP_SIGNATURE = b"PK\x03\x04"


class Format(NamedTuple):
    """A file format: what to call it, how to recognise it, and how to get a CSV file from it."""

    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    """The bytes that such a file may start with."""
    advice: str


def _with_pandas(reader: str) -> str:
    return f"convert it in Python with pandas.{reader}(FILE).to_csv('table.csv')"


_SAVE_AGAIN = "save it as .xlsx or CSV"
_FORMATS = (
    Format(
        "a MATLAB file",
        (".mat",),
        (b"MATLAB ",),
        "load it in MATLAB, and save the table with writetable or writematrix as CSV",
    ),
    Format("a Parquet file", (".parquet",), (b"PAR1",), _with_pandas("read_parquet")),
    Format("a Feather file", (".feather", ".arrow"), (b"ARROW1",), _with_pandas("read_feather")),
    Format(
        "an HDF5 file",
        (".h5", ".hdf5"),
        (b"\x89HDF",),
        "read its arrays in Python with h5py, and save them with numpy.savetxt",
    ),
    Format(
        "a NumPy file",
        (".npy", ".npz"),
        (b"\x93NUMPY",),
        "read its arrays in Python with numpy.load, and save them with numpy.savetxt",
    ),
    Format(
        "a Python pickle",
        (".pkl", ".pickle"),
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "load it in Python if you trust it, and save the table as CSV",
    ),
    Format("an OpenDocument spreadsheet", (".ods",), (), _SAVE_AGAIN),
    Format(
        "an old or encrypted Excel workbook", (".xls", ".xlsb"), (b"\xd0\xcf\x11\xe0",), _SAVE_AGAIN
    ),
    Format(
        "a compressed file or an archive",
        (".zip", ".gz", ".bz2", ".xz", ".7z"),
        (ZIP_SIGNATURE, b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"),
        "unpack it, or save the table as CSV",
    ),
)
_JSON = Format(
    "a JSON file",
    (".json", ".jsonl"),
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r"),
    _with_pandas("read_json") + ", with lines=True if each line is one record",
)


def unread_format(path: Path, start: bytes) -> Format | None:
    """The format of a file that begins with the bytes `start`; None if it may be a text table.

    The content decides, since programs also write plain text under names such as `.xls`. The name
    only tells apart the formats that are ZIP archives inside.
    """
    if start.startswith(ZIP_SIGNATURE) and (by_name := _format_named(path)):
        return by_name
    return next((each for each in (*_FORMATS, _JSON) if start.startswith(each.signatures)), None)


def binary_format_named(path: Path) -> str:
    """The binary format that a file's name promises, in words; empty if it promises none."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return "an Excel workbook"
    by_name = _format_named(path)
    return by_name.name if by_name else ""


def _format_named(path: Path) -> Format | None:
    return next((each for each in _FORMATS if path.suffix.lower() in each.suffixes), None)
