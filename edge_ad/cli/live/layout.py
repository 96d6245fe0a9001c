"""The lines of the live screen. Its own marks are ASCII, and colour only repeats what words say."""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from rich.console import Console, ConsoleDimensions
from rich.text import Text

from edge_ad._text import encodable, visible
from edge_ad.cli.live.head import head_map
from edge_ad.reports import wording
from edge_ad.runtime.manifest import Thresholds
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult

# Samples can be held back for 1.5 s while a stall is told from a loss.
_SILENT_SECONDS = 2.0
_LABEL_WIDTH = 9
_GAUGE_WIDTH = 61
_SHOWN_NOTICES = 4
_BESIDE_MAP = 11  # the usual number of lines that outrank it
_VERDICT_STYLES = {"ad-like": "magenta", "control-like": "cyan", "inconclusive": "yellow"}
# What a short terminal gives up, first to last.
_OLD_NOTICE, _SPACE, _EXPLANATION, _GAUGE, _NOTICE, _MAP, _DETAIL, _VITAL = range(8)


class Standing(NamedTuple):
    """The screening after `epoch`, which was scored `latency` seconds after its last block."""

    epoch: EpochResult
    result: Result
    obstacle: str | None
    unfamiliar: str | None
    latency: float


class Link(NamedTuple):
    """The board now: seconds of signal read, seconds since the last of it, and what was lost."""

    seconds: float
    silence: float
    lost: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Scene:
    """All that is shown but the `Link`. The model reads `sites` out of those that are `wired`."""

    duration: float | None = None
    synthetic: bool = False
    title: str = "edge-ad"
    sites: tuple[str, ...] = ()
    wired: tuple[str, ...] = ()
    thresholds: Thresholds = field(default_factory=Thresholds)
    min_seconds: float = 0.0
    standing: Standing | None = None
    recording: bool = False
    finished: bool = False
    notices: tuple[str, ...] = ()


class _Page:
    """Paragraphs wrapped to the console, of which the lowest ranks go if it is too short."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self.width, self.height = console.size
        self.paragraphs: list[tuple[int, list[Text]]] = []

    def text(self, words: str, style: str = "") -> Text:
        """`words` as they are, but for what would act on the terminal or fail to encode."""
        return Text(encodable(visible(words.replace("\n", " ")), self._console.encoding), style)

    def add(self, rank: int, words: str | Text, style: str = "", label: str = "") -> None:
        """A paragraph that hangs from `label`."""
        text = self.text(words, style) if isinstance(words, str) else words
        indent = _LABEL_WIDTH if label else 0
        lines = self.wrapped(text, indent)
        heads = [label, *[""] * (len(lines) - 1)]
        pairs = zip(heads, lines, strict=True)
        self.add_lines(rank, [Text.assemble(head.ljust(indent), line) for head, line in pairs])

    def wrapped(self, line: Text, indent: int = 0) -> list[Text]:
        room = max(self.width - indent, 1)
        return [line] if line.cell_len <= room else list(line.wrap(self._console, room))

    def add_lines(self, rank: int, lines: list[Text]) -> None:
        self.paragraphs.append((rank, lines))

    def fitted(self) -> list[Text]:
        kept = [(rank, list(lines)) for rank, lines in self.paragraphs]
        while (excess := sum(len(lines) for _, lines in kept) - self._console.height) > 0:
            # Among equals the oldest notice goes, or else the lowest line, so that the rest stay.
            order = kept if any(rank == _OLD_NOTICE for rank, _ in kept) else kept[::-1]
            least = min(order, key=lambda paragraph: paragraph[0])
            rank, lines = least
            if rank >= _NOTICE and len(lines) > excess:
                del lines[-excess:]
            else:
                kept = [paragraph for paragraph in kept if paragraph is not least]
        return [line for _, lines in kept for line in lines]


def lay_out(scene: Scene, link: Link | None, console: Console) -> list[Text]:
    """The screen's lines, which fit `console`. `link` is None until the board has answered."""
    page = _Page(console)
    silent = link is not None and link.silence >= _SILENT_SECONDS and not scene.finished
    if scene.synthetic:
        page.add(_VITAL, "SYNTHETIC EEG: nobody's brain, and no evidence of accuracy.", "reverse")
    page.add(_DETAIL, scene.title, "bold")
    page.add(_VITAL, _status(scene, link, silent), "bold red" if silent else "")
    page.paragraphs += _body(scene, link.lost if link else None, silent, console, console.size)
    return page.fitted()


@lru_cache(maxsize=1)
def _body(
    scene: Scene, lost: str | None, silent: bool, console: Console, _size: ConsoleDimensions
) -> list[tuple[int, list[Text]]]:
    """All below the status, which stands still between epochs. `lost` is None without a link."""
    page = _Page(console)
    if lost is not None:
        page.add(_SPACE, "")
        _add_probability(page, scene)
        _add_counts(page, scene, lost)
        page.add(_SPACE, "")
        _add_electrodes(page, scene, silent)
    page.add(_SPACE, "")
    _add_notices(page, scene.notices)
    return page.paragraphs


def _status(scene: Scene, link: Link | None, silent: bool) -> str:
    if link is None:
        return "Connecting to the board. Ctrl-C stops."
    if silent:
        return (
            f"NO SIGNAL for {link.silence:.0f} s. Check the board's power and link. Ctrl-C stops."
        )
    if scene.finished:
        return f"Finished after {link.seconds:.0f} s."
    of = "" if scene.duration is None else f" of {scene.duration:g}"
    posture = "" if scene.synthetic else " Sit still with eyes closed."
    doing = "RECORDING to a file" if scene.recording else "Reading"
    return f"{doing}: {link.seconds:.0f}{of} s.{posture} Ctrl-C stops."


def _add_probability(page: _Page, scene: Scene) -> None:
    standing = scene.standing
    if standing is None or standing.result.interval is None:
        page.add(_VITAL, "nothing yet: waiting for a clean epoch", label="So far")
        page.add(_VITAL, "-", label="p_ad")
    else:
        verdict, (low, high) = standing.result.verdict, standing.result.interval
        state = f", needs {standing.obstacle}" if standing.obstacle else ", settled"
        line = Text.assemble((verdict, f"bold {_VERDICT_STYLES[verdict]}"), state)
        page.add(_VITAL, line, label="So far")
        figures = f"{wording.figure(standing.result)}, 95% interval {low:.2f} to {high:.2f}"
        page.add(_VITAL, figures, label="p_ad")
    if (width := min(_GAUGE_WIDTH, page.width - _LABEL_WIDTH - 4)) >= 24:
        page.add_lines(_GAUGE, [Text(" " * _LABEL_WIDTH + line) for line in _gauge(scene, width)])
    caveat = "Not a diagnosis. The interval covers noise, not the model's error."
    page.add(_EXPLANATION, caveat, label=" ")
    if standing is None:
        return
    if not standing.result.calibration:
        page.add(_EXPLANATION, "Not calibrated to this clinic.", label=" ")
    for opinion in standing.result.second_opinions:
        figures = wording.probability(opinion) or "; ".join(opinion.reasons[:1])
        page.add(_DETAIL, f"{opinion.model}: {wording.verdict(opinion)}, {figures}", label="Also")
    measures = [
        f"{label.lower()} {value}" + f" ({side} {wording.healthy(standing.result)})" * bool(side)
        for label, value, _, side in wording.measure_rows(standing.result)
    ]
    if measures:
        page.add(_GAUGE, ", ".join(measures), label="Rhythm")


def _gauge(scene: Scene, width: int) -> list[str]:
    """The interval on a scale from 0 to 1, above the zones of the verdicts."""

    def at(p: float) -> int:
        return round(p * (width - 1))

    marks, standing = ["-"] * width, scene.standing
    if standing and standing.result.interval and standing.result.p_ad is not None:
        low, high = map(at, standing.result.interval)
        marks[low : high + 1] = "=" * (high + 1 - low)
        marks[low], marks[high] = "[", "]"
        marks[at(standing.result.p_ad)] = "O"
    left, right = at(scene.thresholds.control_like), at(scene.thresholds.ad_like)
    between = "inconclusive" if right - left > len("inconclusive") else "neither"
    zones = {"control-like": left, between: right - left - 1, "ad-like": width - right - 1}
    names = ((name if len(name) <= room else "").center(room) for name, room in zones.items())
    return [f"0 {''.join(marks)} 1", f"  {'|'.join(names)}"]


def _add_counts(page: _Page, scene: Scene, lost: str) -> None:
    standing = scene.standing
    clean = standing.result.clean_seconds if standing else 0
    rejected = standing.result.epochs_rejected if standing else 0
    gathered = f"{clean:g} s ({scene.min_seconds:g} s needed); epochs rejected: {rejected}"
    page.add(_VITAL, gathered, label="Clean")
    page.add(_DETAIL, f"lost {lost}" if lost else "none lost", label="Packets")
    latency = f"{1000 * standing.latency:.1f} ms from samples to score" if standing else "-"
    page.add(_DETAIL, latency, label="Latency")


def _add_electrodes(page: _Page, scene: Scene, silent: bool) -> None:
    # What the electrodes did before the board fell silent says nothing about them now.
    standing = None if silent else scene.standing
    epoch = standing.epoch if standing else None
    page.add(_DETAIL, _votes(epoch), label="Votes")
    room = (page.width, page.height - _BESIDE_MAP)
    lines = head_map(scene.sites, scene.wired, epoch, room, page.text)
    page.add_lines(_MAP, [part for line in lines for part in page.wrapped(line)])
    if standing is None:
        return
    faults, rejected = standing.epoch.channels_left_out, standing.epoch.rejected
    for advice in wording.to_do(faults, len(scene.sites), rejected):
        page.add(_VITAL, advice, "yellow", label="To do")
    if standing.unfamiliar:
        page.add(_DETAIL, standing.unfamiliar, "yellow", label="Problem")


def _votes(epoch: EpochResult | None) -> str:
    if epoch is None:
        return "-"
    if epoch.p_ad is None:
        return f"none: the last epoch was rejected ({epoch.rejected})"
    counts = sorted(Counter(epoch.counted_votes.values()).items())
    votes = ", ".join(f"{count} {choice}" for choice, count in counts)
    return f"{votes or 'none (a whole-head model)'}; p_ad {epoch.p_ad:.2f} in the last epoch"


def _add_notices(page: _Page, notices: tuple[str, ...]) -> None:
    for notice in notices[-_SHOWN_NOTICES:-1]:
        page.add(_OLD_NOTICE, notice)
    for notice in notices[-1:]:
        page.add(_NOTICE, notice)
