"""Columns to CSV or xlsx. Text is never a formula, and a file is either complete or untouched."""

import codecs
import functools
import os
import re
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

import numpy as np
import orjson

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.system.files import discard, replace
from rig_control.tables.model import HDF5_SIGNATURE, Column

_DIGITS = 12
_POWERS = np.array([float(10**n) for n in range(23)])  # those that a float holds exactly
_DECIMAL_COMMA = bytes.maketrans(b",.", b";,")
_BLOCK_ROWS = 512
# A spreadsheet set to another separator would split a cell and find a formula in its middle.
_INNER_FORMULA = re.compile(r'([,;\t\r\n][ "]*)(?=[=@]|[+-](?!\d[\w .°%]*(?:[,;\t\r\n]|$)))')
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 1_048_576, 16_384, 32_767

# The workbook is written as XML here, since openpyxl takes over ten times as long for a long table.
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_LINK = (
    f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    f'<Relationship Id="rId1" Type="{_RELATIONS}/{{}}" Target="{{}}"/></Relationships>'
)
_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/></Types>'
    ),
    "_rels/.rels": _LINK.format("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _LINK.format("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        '<sheets><sheet name="Data" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
}


def _length(column: Column) -> int:
    return len(column.values if column.text is None else column.text)


def _number_rows(block: Floats) -> list[bytes]:
    """Return each row as numbers between commas, with nothing for an invalid one.

    orjson writes the shortest text of a float several times faster than Python formats it, so rounding
    comes first. Numbers too small to be rounded exactly keep all their digits.
    """
    with np.errstate(all="ignore"):
        decimals = _DIGITS - 1 - np.floor(np.log10(np.abs(block)))
        scale = _POWERS.take(decimals.astype(np.intp), mode="clip")
        rounded = np.where(decimals < len(_POWERS), np.rint(block * scale) / scale, block) + 0.0
    text = orjson.dumps(np.ascontiguousarray(rounded), option=orjson.OPT_SERIALIZE_NUMPY)
    if (rounded == np.rint(rounded)).any():
        text = text.replace(b".0,", b",").replace(b".0]", b"]")
    if not np.isfinite(rounded).all():
        text = text.translate(None, b"null")
    return text[2:-2].split(b"],[")


def _runs(columns: Sequence[Column]) -> list[list[Column]]:
    """Neighbours of one kind. Whole or invalid numbers cost a search of their run's text, so a few are set apart."""

    def kind(column: Column) -> int:
        sample = column.values[:: len(column.values) // 200 + 1]
        return 2 if column.text is not None else int(not (np.abs(sample - np.rint(sample)) > 0).all())

    with np.errstate(invalid="ignore"):
        runs = [list(run) for _, run in groupby(columns, key=kind)]
    few = len(runs) <= len(columns) / 8
    return runs if few else [list(run) for _, run in groupby(columns, key=lambda column: column.text is None)]


def _row_blocks(
    columns: Sequence[Column], separator: bytes, mend: Callable[[bytes], bytes] | None,
    text: Callable[[str], str],
) -> Iterator[list[bytes]]:  # fmt: skip
    """Yield rows, a block at a time. Neighbouring numbers are formatted at once, then given to `mend`."""
    cell = functools.lru_cache(1024)(lambda content: text(content).encode(errors="replace"))
    runs = _runs(columns)
    for first in range(0, _length(columns[0]), _BLOCK_ROWS):
        rows = slice(first, first + _BLOCK_ROWS)
        pieces: list[Iterable[bytes]] = []
        for run in runs:
            if run[0].text is None:
                numbers = _number_rows(np.stack([column.values[rows] for column in run], axis=1))
                pieces.append(map(mend, numbers) if mend else numbers)
            else:
                pieces += [map(cell, (column.text or [])[rows]) for column in run]
        yield list(map(separator.join, zip(*pieces, strict=True)))


def _csv_text(text: str) -> str:
    if text.lstrip().startswith(("=", "+", "-", "@")) and text.strip() != "-":
        text = "'" + text.lstrip()
    text = _INNER_FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _write_csv(file: BinaryIO, columns: Sequence[Column], decimal_comma: bool) -> None:
    separator = b";" if decimal_comma else b","

    def mend(numbers: bytes) -> bytes:
        return numbers.translate(_DECIMAL_COMMA)

    header = separator.join(_csv_text(column.heading).encode(errors="replace") for column in columns)
    if not (header.isascii() and all("".join(column.text or []).isascii() for column in columns)):
        file.write(codecs.BOM_UTF8)  # without it Excel takes UTF-8 for the computer's code page
    file.write(header + b"\r\n")
    blank = separator * (len(columns) - 1)  # readers drop a row that is all blank
    marked = separator.join(b"NaN" if column.text is None else b"" for column in columns)
    with ThreadPoolExecutor(1) as disk:  # which takes one block while the next is formatted
        writing = disk.submit(int)
        for rows in _row_blocks(columns, separator, mend if decimal_comma else None, _csv_text):
            block = b"\r\n".join([*(marked if row == blank else row for row in rows), b""])
            writing.result()
            writing = disk.submit(file.write, block)
        writing.result()


def _xlsx_text(text: str) -> str:
    if not text:
        return "<c/>"
    if len(text) > _EXCEL_TEXT:
        raise InputError(f"Excel holds at most {_EXCEL_TEXT:,} characters in a cell. Write CSV instead.")
    text = re.sub(
        "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text
    )  # not allowed in XML
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _write_xlsx(file: BinaryIO, columns: Sequence[Column]) -> None:
    if _length(columns[0]) >= _EXCEL_ROWS or len(columns) > _EXCEL_COLUMNS:
        raise InputError(
            f"Excel holds at most {_EXCEL_ROWS:,} rows and {_EXCEL_COLUMNS:,} columns. Write CSV instead."
        )
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{min(max(len(column.heading) + 2, 14), 60)}" customWidth="1"/>'
        for n, column in enumerate(columns, 1)
    )
    head = (
        f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{widths}</cols><sheetData><row>{''.join(_xlsx_text(c.heading) for c in columns)}</row>"
    )
    blank = b"<c/>" * len(columns)
    marked = b"".join(b'<c t="e"><v>#N/A</v></c>' if column.text is None else b"<c/>" for column in columns)

    def mend(numbers: bytes) -> bytes:
        cells = b"<c><v>%b</v></c>" % numbers.replace(b",", b"</v></c><c><v>")
        return cells.replace(b"<c><v></v></c>", b"<c/>")

    large = _length(columns[0]) * len(columns) > 40_000_000
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _PARTS.items():
            archive.writestr(name, _XML + content)
        with archive.open("xl/worksheets/sheet1.xml", "w", force_zip64=large) as sheet:
            sheet.write(head.encode())
            for rows in _row_blocks(columns, b"", mend, _xlsx_text):
                sheet.write(b"".join(b"<row>%b</row>" % (marked if row == blank else row) for row in rows))
            sheet.write(b"</sheetData></worksheet>")


def check_table_path(path: Path, *inputs: Path) -> None:
    """Raise unless a table may be written to `path`: never over a run, or over one of the `inputs`."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: a table is written as .csv or .xlsx. End the name with one of them.")
    if not path.is_file():
        return
    if any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path} is an input of this command, and is not overwritten. Choose another name.")
    with path.open("rb") as file:
        if file.read(4) == HDF5_SIGNATURE:
            raise InputError(f"{path} is a run, and a run is never overwritten. Choose another name.")


def write_table(
    path: str | os.PathLike[str], columns: Sequence[Column], *, decimal_comma: bool = False
) -> None:
    """Write CSV or xlsx, by the suffix, under headings `name [unit]`. An existing file is replaced.

    Numbers get 12 digits, and invalid ones an empty cell. With `decimal_comma`, a CSV has semicolons
    between its cells, as Excel expects in Poland and Russia.
    """
    path = Path(path)
    check_table_path(path)
    if len(set(map(_length, columns))) != 1:
        raise InputError(f"{path}: a table needs at least one column, and all of one length.")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        with partial.open("xb") as file:
            if path.suffix.lower() == ".csv":
                _write_csv(file, columns, decimal_comma)
            else:
                _write_xlsx(file, columns)
            file.flush()
            os.fsync(file.fileno())
        replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error  # name the user's file
    finally:
        discard(partial)
