"""Keeping recordings that were screened from disk as visits."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from edge_ad._text import some
from edge_ad.errors import InputError
from edge_ad.reports.recording import RecordingPage
from edge_ad.store.corrections import checked_id
from edge_ad.store.people import Copies, doubts
from edge_ad.store.store import Store
from edge_ad.visits.batch import Item, Screened


class Importer:
    """Stores `items` in `folder` as they are screened. `notify` is told of each, and of doubts.

    Raises
    ------
    InputError
        At once, if an item could not be listed, has no ID or is not a file of its own.
    """

    def __init__(self, folder: Path, items: Sequence[Item], notify: Callable[[str], None]) -> None:
        if packed := [item for item in items if item.reading is None]:
            packed[0].read()  # a path that could not be listed raises the reason
            named = some([item.source for item in packed], 3)
            raise InputError(
                f"--store keeps a copy of each file, and {named} is not a file of its own. "
                "Leave it out."
            )
        if unnamed := [item.source for item in items if not item.person]:
            raise InputError(
                f"--store needs to know whose each recording is, and {some(unnamed, 3)} has no ID. "
                "Give --id, or a labels file with the columns file and person."
            )
        for item in items:
            checked_id(item.person)
        self._store, self._notify = Store(folder), notify
        self._copies = Copies(self._store)

    def add(self, item: Item, screened: Screened) -> None:
        """Store a recording that has a result, unless it is there already."""
        result, path, store = screened.result, Path(item.source), self._store
        if result is None or item.person is None:
            return
        if numbers := self._copies.visits_of(path):
            earlier = store.get(numbers[0])
            self._notify(
                f"{item.source} is stored already, as visit {earlier.number} of {earlier.person}."
            )
            return
        recorded = screened.dating.recorded
        for doubt in doubts(store, item.person, item.about, recorded):
            way_out = "--merge" if doubt.instead else "--set"
            self._notify(f"Warning: {doubt.text} `edge-ad history {way_out}` can correct that.")
        keeper = store.begin(item.source, item.person, item.about, dating=screened.dating)
        with closing(keeper):
            try:
                copy = keeper.copy_recording(path, item.reading or {})
                keeper.finish(result := replace(result, recording=str(copy)))
                page = RecordingPage()
                page.add(result, screened.seen, item.subject._replace(recorded=recorded))
                keeper.add_report(page.render())
            except BaseException:  # half a visit would keep the file from being imported again
                keeper.discard()
                raise
        self._copies.add(keeper.number, copy)
        when = f"recorded {recorded[:10]}" if recorded else "with its date unknown"
        self._notify(f"Stored as visit {keeper.number} of {item.person}, {when}.")
