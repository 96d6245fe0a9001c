"""Any sites of the 10-10 system as lines of text: the head from above, nose up."""

import re
from collections.abc import Callable, Sequence

from rich.text import Text

from edge_ad.runtime.screening import EpochResult
from firmware_bridge.scalp import OLDER_NAMES

_NEWER_NAMES = {older: newer for newer, older in OLDER_NAMES.items()}
_ROWS = {
    "Fp": 0, "AF": 1, "F": 2, "FC": 3, "FT": 3, "C": 4, "T": 4,
    "CP": 5, "TP": 5, "P": 6, "PO": 7, "O": 8, "I": 9,
}  # fmt: skip
_WIDE_CELL = 15
_LEGEND = "! bad   + votes AD   - votes otherwise   ? waiting   lower case: not used"


def head_map(
    used: Sequence[str],
    wired: Sequence[str],
    epoch: EpochResult | None,
    room: tuple[int, int],
    as_text: Callable[[str], Text],
) -> list[Text]:
    """The fullest form that fits `room`, in columns and lines.

    That is each site with its state and vote in words; or with one mark; or else a plain list.
    """
    places = {_place(site): site for site in (*wired, *used)}
    rows = sorted({row for row, _ in places})
    # Both sides get a column that either needs, so that left stays left.
    columns = sorted({side * column for _, column in places for side in (-1, 1)})

    def state(site: str) -> tuple[str, str]:
        if site not in used or epoch is None:
            return "waiting" if site in used else "not used", ""
        fault = epoch.channels_left_out.get(site)
        return (fault.upper(), "bold red") if fault else ("ok", "green")

    def in_words(site: str) -> Text:
        vote = as_text(epoch.counted_votes.get(site, "") if epoch else "")
        return Text.assemble(f"{site:3} ", state(site), " ", vote)

    def marked(site: str) -> Text:
        if site not in used or epoch is None:
            return Text(f"{site}?" if site in used else site.lower())
        vote = epoch.counted_votes.get(site)
        mark = "!" if site in epoch.channels_left_out else {None: "", "ad": "+"}.get(vote, "-")
        return Text(site + mark, state(site)[1])

    def grid(cell: Callable[[str], Text], width: int) -> list[Text]:
        cells = {place: cell(site) for place, site in places.items()}
        lines = [[cells.get((row, column), Text()) for column in columns] for row in rows]
        for each in (each for line in lines for each in line):
            each.truncate(width - 1, overflow="crop", pad=True)
        return [Text(" ").join(line) for line in lines]

    longest = max(map(len, places.values()), default=0)
    if len(rows) <= max(room[1], 5):
        if len(columns) * (wide := _WIDE_CELL + (longest > 3)) - 1 <= room[0]:
            return grid(in_words, wide)
        if len(columns) * (longest + 2) - 1 <= room[0] and len(_LEGEND) <= room[0]:
            return [*grid(marked, longest + 2), Text(_LEGEND, "dim")]
    # The bad ones first, since the end of a long list is the first thing to be cut.
    listed = sorted(used, key=lambda site: state(site)[0].islower())
    return [Text(" ").join(Text.assemble(f"{site}:", state(site)) for site in listed)]


def _place(site: str) -> tuple[int, int]:
    """A site's row from the front, and its steps to the right of the midline."""
    name = re.fullmatch(r"(\D+?)(z|\d+)", _NEWER_NAMES.get(site, site))
    assert name is not None
    row, number = _ROWS[name[1]], 0 if name[2] == "z" else int(name[2])
    steps = (number + 1) // 2
    if name[1] in ("Fp", "O") and steps == 1:  # as far to the side as F3 and P3
        steps = 2
    return row, -steps if number % 2 else steps
