"""`--report` and `--csv`, shared by the commands that write a page or a table."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._atomic import keeping_earlier, write_atomically
from edge_ad.cli.output import note
from edge_ad.errors import InputError
from edge_ad.reports.destination import PAGE

if TYPE_CHECKING:
    from edge_ad.reports.observation import Observation
    from edge_ad.reports.recording import RecordingPage
    from edge_ad.reports.subject import Subject
    from edge_ad.runtime.result import Result
    from edge_ad.runtime.screening import Screening

_QUICK_RECORDINGS = 4

report_option = click.option(
    "--report",
    "report_path",
    type=click.Path(path_type=Path, readable=False),
    metavar="F.html",
    help="Also write an HTML report.",
)
csv_option = click.option(
    "--csv",
    "csv_path",
    type=click.Path(path_type=Path, readable=False),
    metavar="F.csv",
    help="Also write a table, with a row for each result.",
)


def write_csv(path: Path, content: bytes) -> None:
    """Write the table that `--csv` asks for, and say where on standard error."""
    with keeping_earlier(path, note):
        write_atomically(path, content)
    note(f"Table: {path}")


class RecordingReport:
    """The page that `--report` asks for. Without a path, every method does nothing.

    Raises
    ------
    InputError
        At once, if the page could not be written or would replace something else.
    """

    def __init__(self, report_path: Path | None) -> None:
        self._path = report_path
        self._page: RecordingPage | None = None
        if report_path is not None:
            PAGE.check(report_path)
            from edge_ad.reports import recording

            self._page = recording.RecordingPage()

    def watch(self, screening: "Screening") -> None:
        """Follow `screening`. Call this before its epochs are read."""
        if self._page:
            self._page.watch(screening)

    def add(
        self, result: "Result", seen: "Observation | None" = None, subject: "Subject | None" = None
    ) -> None:
        """As `RecordingPage.add`."""
        if self._page:
            self._page.add(result, seen, subject)

    def add_error(self, source: str, error: InputError) -> None:
        """List a source that could not be screened."""
        if self._page:
            self._page.add_error(source, error)

    def write(self) -> None:
        """Write the page, unless nothing was added, and say where on standard error."""
        if self._path and self._page and self._page.entries:
            if len(self._page.entries) > _QUICK_RECORDINGS:
                note(f"Drawing {len(self._page.entries)} recordings, which takes a while.")
            self._page.write(self._path, note)
            note(f"Report: {self._path}")
