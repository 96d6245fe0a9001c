"""Showing what models take on a microcontroller."""

from collections.abc import Sequence

from msgspec import to_builtins

from edge_ad.cli.output import emit, note, say, table
from edge_ad.export.cortex_m4 import Footprint, check_tools, measure
from edge_ad.export.inputs import choose_inputs
from edge_ad.export.subject import Subject
from edge_ad.runtime.catalog import load_model

_USUAL_MODELS = ("default", "mobilenetv2", "lcadnet")


def show_footprints(
    names: Sequence[str], board: str | None, wiring: tuple[str, ...] | None, *, as_json: bool
) -> None:
    """Build and run each model's firmware, and print its figures."""
    check_tools()
    footprints = []
    for model in [load_model(name) for name in names or _USUAL_MODELS]:
        fixed = () if model.manifest.frontend.flexible else model.sites
        smallest = "cyton-daisy" if len(wiring or fixed) > 8 else "cyton"
        subject = Subject(model, choose_inputs(board or smallest, wiring, None), "measured")
        note(f"Building and emulating {model.name}...")
        footprints.append(measure(subject))
        if as_json:
            emit(to_builtins(footprints[-1]))
    if not as_json:
        _show(footprints)


def _show(footprints: Sequence[Footprint]) -> None:
    def kilobytes(n_bytes: int | None) -> str:
        return "-" if n_bytes is None else f"{n_bytes / 1000:.1f}"

    table(
        [
            *("model", "board", "channels", "RAM kB", "stack used", "flash kB"),
            *("M instructions a second of EEG", "TFLite Micro's arena"),
        ],
        (
            [
                *(each.model, each.board, each.channels),
                *map(kilobytes, (each.ram_bytes, each.stack_bytes, each.flash_bytes)),
                f"{each.instructions_per_second / 1e6:.2f}",
                kilobytes(each.tflite_micro_arena_bytes),
            ]
            for each in footprints
        ),
    )
    say("These are counts from QEMU on synthetic EEG, not times.")
    say(
        "RAM is for the whole firmware. TFLite Micro's arena is for one graph alone, and is "
        "measured on this computer."
    )
    if any(each.tflite_micro_arena_bytes is None for each in footprints):
        note("To measure that arena, run `pip install tflite-micro`.")
