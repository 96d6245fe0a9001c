"""What the live screen says, at each size."""

import io
import random
import re
from dataclasses import replace

import pyte
import pytest
from rich.console import Console

from edge_ad import Result
from edge_ad.cli.live import terminal
from edge_ad.cli.live.layout import Link, Scene, Standing, lay_out
from edge_ad.recordings.sites import ALL_SITES, SITES_16, SITES_19
from edge_ad.runtime.result import Measure
from edge_ad.runtime.screening import EpochResult
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.scalp import ANGLES_10_10

LINK = Link(35.0, 0.1, "3 sample(s) in 1 gap(s)")
WIRING = "Wiring assumed: " + " ".join(f"{i}={site}" for i, site in enumerate(SITES_19, 1))
LIVE_FAULTS = ("non-finite", "railed", "flat", "humming", "artefact")
EVERY_FAULT = dict(zip(("Fp1", "C3", "C4", "O1", "O2"), LIVE_FAULTS, strict=True))


def scene(sites=SITES_16, faults=None, **changes):
    faults = faults or {}
    votes = {site: "ad" if site == "T5" else "control" for site in sites if site not in faults}
    epoch = EpochResult(
        index=6,
        start=30.0,
        p_ad=0.3,
        rejected=None,
        votes=votes,
        channels_left_out=faults,
        voters=tuple(votes),
    )
    result = Result(
        source="board",
        model="default",
        verdict="control-like",
        p_ad=0.25,
        epochs_used=6,
        epochs_rejected=1,
        clean_seconds=30.0,
        reasons=(),
        channels_left_out={},
        channel_p_ad={},
        notes=(),
        interval=(0.1, 0.38),
    )
    standing = Standing(epoch, result, None, None, 0.0021)
    usual = Scene(sites=sites, wired=sites, min_seconds=20, standing=standing, notices=(WIRING,))
    return replace(usual, **changes)


def screen(shown, link=LINK, size=(80, 24), encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    lines = lay_out(shown, link, Console(file=file, width=size[0], height=size[1]))
    assert len(lines) <= size[1]
    return "\n".join(line.plain.rstrip() for line in lines)


@pytest.mark.parametrize("sites", [USUAL_WIRING[:8], SITES_16, SITES_19])
@pytest.mark.parametrize("faults", [{}, EVERY_FAULT])
def test_everything_fits_80_by_24_in_words(sites, faults):
    text = screen(scene(sites, faults))
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80
    for site in sites:
        state = faults[site].upper() if site in faults else "ok ad" if site == "T5" else "ok c"
        assert f"{site:4}{state}" in text
    for site, fault in faults.items():
        assert f"To do    {site} {fault}: " in text
    for part in ("control-like, settled", "0.25, 95% interval 0.10 to 0.38", "30 s (20 s needed)"):
        assert part in text
    for part in ("lost 3 sample(s)", "2.1 ms", f"1 ad, {len(sites) - len(faults) - 1} control"):
        assert part in text
    assert "19=O2" in text


def test_the_gauge_puts_the_interval_and_the_thresholds_on_one_scale():
    lines = screen(scene()).splitlines()
    (row,) = (row for row, line in enumerate(lines) if "=O=" in line)
    zero = lines[row].index("-")
    assert [lines[row].index(mark) - zero for mark in "[O]"] == [6, 15, 23]
    assert [at - zero for at, mark in enumerate(lines[row + 1]) if mark == "|"] == [24, 39]


def test_notices_and_a_fault_move_nothing_above_them():
    calm = screen(scene(SITES_19)).splitlines()
    busy = screen(scene(SITES_19, {"O1": "flat"}, notices=(WIRING,) * 5 + ("Newest.",)))
    assert busy.splitlines()[:12] == calm[:12]
    assert busy.splitlines()[14:18] == calm[14:18]
    assert busy.endswith("Newest.")


@pytest.mark.parametrize("size", [(60, 20), (40, 24), (40, 14), (200, 60)])
def test_a_small_screen_keeps_the_label_the_verdict_and_what_to_do(size):
    text = screen(scene(SITES_19, {"O1": "railed"}, synthetic=True), size=size)
    assert max(map(len, text.splitlines())) <= size[0]
    for part in ("SYNTHETIC", "control-like", "0.25", "O1 railed"):
        assert part in text


def test_a_narrow_screen_still_has_every_electrode():
    words = screen(scene(SITES_19, {"O1": "railed"}), size=(44, 20)).split()
    assert all(f"{site}:{'RAILED' if site == 'O1' else 'ok'}" in words for site in SITES_19)


@pytest.mark.parametrize("size", [(1, 1), (8, 3), (80, 1)])
def test_the_synthetic_label_is_the_last_thing_to_go(size):
    assert screen(scene(synthetic=True), size=size).startswith("S")


def test_before_the_board_answers_and_before_the_first_epoch():
    assert "Connecting" in screen(Scene(notices=("Trying.",)), link=None)
    text = screen(scene(standing=None))
    assert text.count("waiting") == 1 + 16
    assert "19=O2" in text


def test_a_silent_board_shows_no_electrode_as_ok():
    text = screen(scene(), LINK._replace(silence=4.2))
    assert "NO SIGNAL for 4 s" in text
    assert " ok " not in text
    assert "0.25" in text


def test_sites_that_the_model_ignores_are_not_called_ok():
    assert "Cz  not used" in screen(scene(wired=SITES_19))


def test_a_fault_on_most_sites_points_to_the_reference():
    assert "16 electrodes railed: check the reference" in screen(
        scene(faults=dict.fromkeys(SITES_16, "railed"))
    )


def test_names_stay_text_in_any_encoding():
    name = "[red]:smile:\x1b[2J\nµ脳"
    text = screen(scene(title=name, notices=(name,)), encoding="latin-1")
    assert text.count("[red]:smile:\\x1b[2J µ\\u8133") == 2


@pytest.mark.parametrize(
    "sites",
    [
        ("O1", "O2"),
        ("TP9", "AF7", "AF8", "TP10"),
        ("AF3", "F7", "F3", "FC5", "T3", "T5", "O1", "O2", "T6", "T4", "FC6", "F4", "F8", "AF4"),
        ALL_SITES,
    ],
    ids=len,
)
def test_any_sites_lie_on_their_own_side_of_the_head_and_in_order(sites):
    text = screen(scene(sites, {sites[0]: "flat"}, notices=()))
    head = text.partition("Votes")[2].partition("To do")[0].splitlines()[1:]
    assert max(map(len, head)) <= 80
    at = {m[0]: (y, m.start()) for y, line in enumerate(head) for m in re.finditer(r"\w+", line)}
    left, right = (
        [at[site][1] for site in sites if 0 < side * ANGLES_10_10[site][1] < 180]
        for side in (-1, 1)
    )
    assert max(left) < min(right)
    front, back = (
        [at[site][0] for site in sites if site.startswith(rows)]
        for rows in (("A", "F"), ("T", "O"))
    )
    assert max(front, default=-1) < min(back)
    assert f"{sites[0]:4}FLAT" in text or f"{sites[0]}!" in text


def test_it_says_that_it_records_and_gives_measures_and_second_opinions():
    shown = scene(recording=True)
    first = shown.standing.result
    result = replace(
        first,
        measures={"peak_hz": Measure(7.04, (8.5, 11.0))},
        second_opinions=(replace(first, model="lcadnet", verdict="ad-like", p_ad=0.9),),
    )
    text = screen(replace(shown, standing=shown.standing._replace(result=result)))
    for part in ("RECORDING", "7.0 Hz (below controls)", "lcadnet: ad-like, p_ad 0.90"):
        assert part in text
    assert "RECORDING" not in screen(scene())


@pytest.fixture
def emulated(monkeypatch):
    """The real screen, drawn a frame at a time on an independent terminal emulator."""
    monkeypatch.setenv("TERM", "xterm")
    console = Console(file=io.StringIO(), force_terminal=True, width=80, height=24)
    glass, now = pyte.Screen(80, 24), [scene(), LINK]
    live = terminal._Screen(console, lambda console: lay_out(*now, console))
    live.auto_refresh = False

    def frame(shown, link=LINK, size=(80, 24)):
        now[:], console.size, console.file = (shown, link), size, io.StringIO()
        glass.resize(*size[::-1])
        live.refresh()
        pyte.Stream(glass).feed(sent := console.file.getvalue())
        return sent, "\n".join(map(str.rstrip, glass.display)).rstrip()

    with live:
        yield frame, glass, live


def test_no_change_of_scene_link_or_size_leaves_anything_stale(emulated):
    frame, *_ = emulated
    scenes = [scene(), scene(faults=EVERY_FAULT), scene(SITES_19, notices=()), scene(standing=None)]
    choices = scenes, [LINK, Link(36, 0, ""), Link(36, 9, ""), None], [(80, 24), (40, 14), (99, 40)]
    rng, state = random.Random(0), [each[0] for each in choices]
    for _ in range(150):
        changed = rng.randrange(3)
        state[changed] = rng.choice(choices[changed])
        assert frame(*state)[1] == screen(*state).rstrip()


def test_between_epochs_only_the_status_is_sent(emulated):
    (frame, *_), shown = emulated, scene()
    frame(shown)
    assert frame(shown)[0] == ""
    sent, _ = frame(shown, LINK._replace(seconds=36))
    assert sent == "\x1b[2;1H" + "Reading: 36 s. Sit still with eyes closed. Ctrl-C stops.".ljust(
        80
    )


def test_colours_arrive_and_what_others_wrote_is_wiped(emulated):
    (frame, glass, live), shown = emulated, scene()
    frame(shown)
    live.stop()  # as Ctrl-Z does
    glass.reset()
    live.start()
    assert frame(shown)[1] == screen(shown)
    assert glass.buffer[0][0].bold
    assert glass.buffer[3][9].fg == "cyan"
    pyte.Stream(glass).feed("\x1b[4;1HUndervoltage detected!")
    assert [frame(shown)[1] for _ in range(20)][-1] == screen(shown)
