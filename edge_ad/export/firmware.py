"""A bare-metal screener for a Cortex-M4F and a Cyton."""

from edge_ad.core.networks.compiler import compile_graph
from edge_ad.errors import InputError
from edge_ad.export import golden
from edge_ad.export.c_library import library_sources
from edge_ad.export.folder import shipped_sources
from edge_ad.export.subject import Files, Subject, portable_memory
from edge_ad.features.catalog import Complexogram
from edge_ad.recordings.sites import site_of
from firmware_bridge.protocols import cyton
from firmware_bridge.wiring import UNUSED

_MEMORY_WITHOUT_CORE = 224_000  # which an install without a compiler cannot measure
# The receive buffer is sized for a 64 MHz core that takes two cycles for each instruction.
_INSTRUCTIONS_A_SECOND = 32e6
_PER_SAMPLE, _PER_MULTIPLY_ADD, _PER_FILTERED_SAMPLE = 600, 4, 200  # instructions, roughly


def firmware(subject: Subject) -> Files:
    """The sources, with a port for QEMU."""
    inputs = subject.inputs
    if inputs.board not in ("cyton", "cyton-daisy"):
        raise InputError(
            "The firmware drives a Cyton. Give --board cyton or cyton-daisy, or use --to c with a "
            "driver of your own."
        )
    files = library_sources(subject) | golden.golden_files(subject)
    files |= shipped_sources("firmware_bridge/protocols/csrc", "cyton")
    files |= shipped_sources("firmware_bridge/firmware", "firmware")
    files |= shipped_sources("firmware_bridge/firmware/mps2", "firmware/mps2")
    files |= shipped_sources("edge_ad/export/c", "firmware", "json_lines.*")
    values = {
        "has_daisy": inputs.board == "cyton-daisy",
        "has_complexogram": any(
            isinstance(m.feature, Complexogram) for m in subject.model.manifest.members
        ),
        "memory_bytes": portable_memory(subject.plan) or _MEMORY_WITHOUT_CORE,
        "receive_bytes": _receive_bytes(subject),
        "golden": golden.NAMES,
        "golden_seconds": f"{golden.golden_seconds(subject):g}",
        "wiring": ",".join(site_of(label) or UNUSED for label in inputs.labels),
    }
    templates = {"README.md": "firmware.md", "Makefile": "firmware.Makefile"}
    return files | {name: subject.render(each, **values) for name, each in templates.items()}


def _receive_bytes(subject: Subject) -> int:
    """Room for what the board sends while an epoch is scored and printed, as a power of two."""
    frontend = subject.wired.manifest.frontend
    n_sites = len(frontend.sites)
    work = (
        _PER_SAMPLE * n_sites * frontend.epoch_seconds * max(frontend.sfreq, subject.inputs.sfreq)
    )
    for member in subject.wired.manifest.members:
        if isinstance(member.feature, Complexogram):
            work += _PER_FILTERED_SAMPLE * n_sites * len(member.feature.bands) * frontend.n_times
        for network in member.networks:
            graph = compile_graph(subject.model.bundle.files[str(network.graph)])
            n_runs = n_sites if member.scope == "shared" else 1
            work += _PER_MULTIPLY_ADD * n_runs * graph.multiply_adds
    seconds = work / _INSTRUCTIONS_A_SECOND + 0.1
    return 1 << int(seconds * cyton.PACKET_RATE * cyton.PACKET_SIZE).bit_length()
