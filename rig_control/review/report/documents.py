"""Tables for Word and LaTeX, ruled as journals rule them. All text stays text."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from xml.sax.saxutils import escape

from rig_control.review.report.blocks import Table

SIGNATURE = "Written by rig-control"
_SCHEMAS = "http://schemas.openxmlformats.org"
_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/><Override PartName="/word/document.xml" '
        'ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{_SCHEMAS}/officeDocument/2006/relationships/officeDocument" '
        'Target="word/document.xml"/></Relationships>'
    ),
}
_TEXT_WIDTH = 9638  # twentieths of a point: A4 less margins of 20 mm
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"}, "\\": r"\textbackslash{}", "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "±": r"$\pm$", "−": "$-$", "–": "--", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "µ": r"$\mu$",
    "×": r"$\times$", "≤": r"$\leq$", "≥": r"$\geq$", "∞": r"$\infty$", "→": r"$\rightarrow$",
}  # fmt: skip


def _line(text: object) -> str:
    return " ".join("".join(sign if sign.isprintable() else " " for sign in str(text)).split())


def _kinds(table: Table) -> str:
    return table.kinds.ljust(len(table.headings), table.kinds[-1])[: len(table.headings)]


def _shares(table: Table) -> list[float]:
    """Of the width, for each column: enough for its longest word, and more for long cells."""
    wishes = []
    for heading, *cells in zip(table.headings, *table.rows, strict=True):
        words = (word for text in (heading, *cells) for word in _line(text).split())
        wishes.append(
            2 + max(min(max(map(len, words), default=0), 18), min(max(map(len, map(_line, cells))), 34) * 0.8)
        )
    return [wish / sum(wishes) for wish in wishes]


def _paragraph(text: object, *, bold: bool = False, size: int = 9, more: str = "") -> str:
    look = f'<w:rFonts w:ascii="Times New Roman" w:hAnsi="Times New Roman"/>{"<w:b/>" * bold}<w:sz w:val="{2 * size}"/>'
    return f"<w:p><w:pPr>{more}</w:pPr><w:r><w:rPr>{look}</w:rPr><w:t>{escape(_line(text))}</w:t></w:r></w:p>"


def _word_table(table: Table) -> str:
    widths = [round(_TEXT_WIDTH * share) for share in _shares(table)]

    def row(cells: Sequence[object], *, head: bool) -> str:
        rule = '<w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders>' * head
        places = (
            '<w:spacing w:before="20" w:after="20"/>' + '<w:jc w:val="right"/>' * (kind == "n")
            for kind in _kinds(table)
        )
        return f"<w:tr>{'<w:trPr><w:tblHeader/></w:trPr>' * head}" + "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule}</w:tcPr>{_paragraph(cell, more=place)}</w:tc>'
            for cell, width, place in zip(cells, widths, places, strict=True)
        ) + "</w:tr>"  # fmt: skip

    return "".join([
        _paragraph(table.title, bold=True, size=10, more='<w:keepNext/><w:spacing w:before="240" w:after="80"/>'),
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblBorders><w:top w:val="single" w:sz="8"/>'
        '<w:bottom w:val="single" w:sz="8"/></w:tblBorders><w:tblCellMar><w:left w:w="60" w:type="dxa"/>'
        '<w:right w:w="60" w:type="dxa"/></w:tblCellMar></w:tblPr><w:tblGrid>',
        *(f'<w:gridCol w:w="{width}"/>' for width in widths), "</w:tblGrid>", row(table.headings, head=True),
        *(row(cells, head=False) for cells in table.rows), "</w:tbl>", _paragraph(table.note, size=8),
    ])  # fmt: skip


def word(tables: Sequence[Table]) -> bytes:
    """A .docx. It is written as XML here, since a library for it would bring a compiled parser along."""
    page = (
        '<w:sectPr><w:pgSz w:w="11906" w:h="16838"/><w:pgMar w:top="1134" w:right="1134" w:bottom="1134" w:left="1134" '
        'w:header="0" w:footer="0" w:gutter="0"/></w:sectPr>'
    )
    content = "".join(map(_word_table, tables)) + page
    body = (
        f'<w:document xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main"><w:body>{content}</w:body></w:document>'
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = SIGNATURE.encode()
        for name, content in (_PARTS | {"word/document.xml": body}).items():
            archive.writestr(name, '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + content)
    return file.getvalue()


def _escaped(text: object) -> str:
    def sign(letter: str) -> str:
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
        if greek and letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
            name = greek[2].lower().replace("lamda", "lambda")
            return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
        return _LATEX.get(letter, letter)

    return re.sub(r"(?<!\\)\$\$", "", "".join(map(sign, _line(text))))


def latex(tables: Sequence[Table]) -> str:
    """To be taken in with \\input. Columns share the width of the text, so that long cells wrap."""
    lines = [r"% Needs \usepackage{array,booktabs}."]
    for table in tables:
        columns = "".join(
            rf">{{\ragged{'left' if kind == 'n' else 'right'}\arraybackslash}}"
            rf"p{{\dimexpr{share - 5e-4:.3f}\linewidth-2\tabcolsep\relax}}"
            for kind, share in zip(_kinds(table), _shares(table), strict=True)
        )
        head, *rows = (" & ".join(map(_escaped, cells)) + r" \\" for cells in (table.headings, *table.rows))
        lines += [
            r"\begin{table*}", rf"\caption{{{_escaped(table.title)}}}", r"\footnotesize\setlength{\tabcolsep}{2pt}",
            rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}",
            rf"\par\smallskip {_escaped(table.note)}", r"\end{table*}", "",
        ]  # fmt: skip
    return "\n".join([*lines, f"% {SIGNATURE}.", ""])
