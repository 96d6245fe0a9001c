"""The local calibrations that a station has made. Each is a bundle, and none is ever deleted."""

from pathlib import Path
from typing import NamedTuple

from edge_ad.runtime.bundle import SUFFIX, Bundle, write_bundle
from edge_ad.runtime.result import now
from edge_ad.store.index import Index, explained


class StoredCalibration(NamedTuple):
    """Its bundle is at `path`, and `summary` is the JSON that it was stored with."""

    number: int
    made: str
    path: Path
    summary: str


class Calibrations:
    """Those of the model that the key `model` names. The latest that is not undone is in use."""

    def __init__(self, index: Index, model: str) -> None:
        self._index, self._model = index, model
        self._folder = index.folder / "calibrations"

    def in_use(self) -> StoredCalibration | None:
        """None if the model is used as it came."""
        with self._index.transaction() as db:
            row = db.execute(
                "SELECT * FROM calibrations WHERE model = ? AND NOT undone ORDER BY number DESC",
                (self._model,),
            ).fetchone()
        if row is None:
            return None
        path = self._path(row["number"])
        return StoredCalibration(row["number"], row["made"], path, row["summary"])

    def add(self, bundle: Bundle, summary: str) -> None:
        """Use `bundle` from now on."""
        with explained(self._index.folder):
            self._folder.mkdir(0o700, exist_ok=True)
        with self._index.transaction(writing=True) as db:
            number = db.execute(
                "INSERT INTO calibrations (made, model, summary) VALUES (?, ?, ?)",
                (now(), self._model, summary),
            ).lastrowid
            assert number is not None
            write_bundle(bundle, self._path(number))
            self._path(number).chmod(0o600)

    def undo(self, number: int) -> None:
        """Go back to what was in use before this one."""
        with self._index.transaction(writing=True) as db:
            db.execute(
                "UPDATE calibrations SET undone = 1 WHERE number = ? AND model = ?",
                (number, self._model),
            )

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:d}{SUFFIX}"
