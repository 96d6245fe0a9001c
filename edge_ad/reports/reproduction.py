"""A reproduction's tables and figures, written as Markdown, CSV and PNG."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from edge_ad._atomic import keeping_earlier, write_atomically
from edge_ad._text import spreadsheet_text
from edge_ad.reports.markdown import as_text, markdown_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "README.md"
COLUMNS = ("Paper", "Ours, the paper's protocol", "Ours, subject-wise")
# One figure for each metric, or a word on why there are none.
Cell = Sequence[float | None] | str


class Row(NamedTuple):
    """One of a paper's results beside ours."""

    label: str
    paper: Cell
    protocol: Cell
    by_person: Cell


class Comparison(NamedTuple):
    """A table whose rows are each a `subject`. `name` is the stem of its CSV file."""

    name: str
    title: str
    subject: str
    metrics: Sequence[str]
    rows: Sequence[Row]
    decimals: int = 1

    def header(self) -> tuple[str, ...]:
        """The columns' titles."""
        return (self.subject, *COLUMNS)

    def caption(self) -> str:
        """The title, and what each cell holds."""
        return f"{self.title}: {' / '.join(self.metrics)}"

    def cells(self) -> list[list[str]]:
        """Each row as text."""
        return [
            [label, *(" / ".join(self._texts(c)) for c in cells)] for label, *cells in self.rows
        ]

    def records(self) -> Iterator[Sequence[str]]:
        """A header, then one record for each metric of each row."""
        yield (self.subject.lower(), "metric", "paper", "paper_protocol", "by_person")
        for label, *cells in self.rows:
            texts = [
                self._texts(c) * (len(self.metrics) if isinstance(c, str) else 1) for c in cells
            ]
            for record in zip(self.metrics, *texts, strict=True):
                yield (spreadsheet_text(label), *record)  # it may begin with a cohort's name

    def _texts(self, cell: Cell) -> list[str]:
        if isinstance(cell, str):
            return [cell]
        return ["n/a" if value is None else f"{value:.{self.decimals}f}" for value in cell]


class Findings(NamedTuple):
    """`figures` maps a file's stem to its caption and drawing; `method` is sentences on it all."""

    title: str
    comparisons: Sequence[Comparison]
    figures: dict[str, tuple[str, "Figure"]]
    method: Sequence[str]


def write_findings(findings: Findings, folder: Path, notes: Sequence[str]) -> list[str]:
    """Write the page, which opens with `notes`, and a file for each table and figure.

    Returns where the files of an earlier run are kept, if they differ.
    """
    remarks: list[str] = []

    def write(name: str, content: bytes) -> None:
        with keeping_earlier(folder / name, remarks.append):
            write_atomically(folder / name, content)

    lines = [f"# {findings.title}", ""]
    for note in notes:
        lines += [as_text(note), ""]
    for table in findings.comparisons:
        lines += [f"## {as_text(table.caption())}", ""]
        rows = ([as_text(cell) for cell in row] for row in table.cells())
        lines += [markdown_table(table.header(), rows), ""]
        text = io.StringIO()
        csv.writer(text).writerows(table.records())
        write(f"{table.name}.csv", text.getvalue().encode(errors="replace"))
    for name, (caption, figure) in findings.figures.items():
        figure.savefig(image := io.BytesIO(), format="png", dpi=110)
        write(f"{name}.png", image.getvalue())
        lines += [f"## {as_text(caption)}", "", f"![]({name}.png)", ""]
    lines += ["## Method, and departures from the paper", ""]
    lines += [f"- {as_text(sentence)}" for sentence in findings.method]
    write(PAGE, "\n".join([*lines, ""]).encode(errors="replace"))
    return remarks
