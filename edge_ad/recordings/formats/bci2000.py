"""BCI2000's .dat files, with the gains, offsets and names that their parameters give."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.dates import parse_date
from edge_ad.recordings.guard import file_access, library_reading
from edge_ad.recordings.limits import BLOCK_VALUES, MAX_TEXT_BYTES, check_channel_count, check_sfreq
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from firmware_bridge.units import microvolts_per

MAGIC = (b"BCI2000V=", b"HeaderLen=")
_DTYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_QUANTITY = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(\S*)")
_HERTZ_PER = {"": 1, "Hz": 1, "kHz": 1000}


def read_bci2000(path: Path, options: Options) -> Recording:
    """Open the file. Each moment holds the channels' values, and then the bytes of its states."""
    source = options.source
    with library_reading(source, "BCI2000"), path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\S+)", file.readline(1000).decode("latin-1").lower()))
        offset, n_channels = int(first["headerlen"]), int(first["sourcech"])
        check_channel_count(n_channels, source)
        if not file.tell() < offset <= MAX_TEXT_BYTES:
            raise ValueError("its header has an impossible length")
        parameters = _parameters(file.read(offset - file.tell()).decode("latin-1"))
        n_state_bytes = int(first.get("statevectorlen") or first["statevectorlength"])
        values = _DTYPES[first.get("dataformat", "int16")]
        moment = np.dtype([("values", values, (n_channels,)), ("states", "u1", (n_state_bytes,))])
        rate, unit = _quantity(parameters["SamplingRate"][0])
        sfreq = rate * _HERTZ_PER[unit]
        gains = np.array([_gain(each) for each in _list(parameters, "SourceChGain", n_channels)])
        zeros = np.array(
            _list(parameters, "SourceChOffset", n_channels) or ["0"] * n_channels, float
        )
        names = [unquote(name) for name in _list(parameters, "ChannelNames", n_channels)]
    check_sfreq(sfreq, source)
    if len(gains) < n_channels or len(zeros) < n_channels or not np.isfinite([gains, zeros]).all():
        raise InputError(f"{source} does not state every channel's gain. Export it as EDF.")
    n_times = (path.stat().st_size - offset) // moment.itemsize

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        step, picks = max(1, 8 * BLOCK_VALUES // max(moment.itemsize, 8 * n_channels)), list(rows)
        with file_access(source), path.open("rb") as file:
            file.seek(offset)
            for start in range(0, n_times, step):
                counts = np.fromfile(file, moment, min(step, n_times - start))["values"]
                with np.errstate(all="ignore"):
                    scaled = (counts[:, picks] - zeros[picks]) * gains[picks]
                yield np.ascontiguousarray(scaled.T)

    names += [f"input {number + 1}" for number in range(len(names), n_channels)]
    chosen = choose_channels([Channel(name) for name in names], options)
    stored_at = unquote("".join(parameters.get("StorageTime", [])[:1]))
    recorded = parse_date(stored_at, "%a %b %d %H:%M:%S %Y")
    return assemble(Stored(sfreq, chosen, n_times, chunks, recorded=recorded), options)


def _parameters(header: str) -> dict[str, list[str]]:
    """The words after each `Section type Name=`, up to the comment."""
    lines = re.finditer(r"^\S+ \S+ (\w+)= (.*?)(?://.*)?$", header, re.MULTILINE)
    return {line[1]: line[2].split() for line in lines}


def _list(parameters: dict[str, list[str]], name: str, most: int) -> list[str]:
    """A list's values. They follow its length or its labels in braces, and precede a default."""
    words = parameters.get(name, ["0"])
    if words[0] == "{":
        end = words.index("}")
        words = [str(end - 1), *words[end + 1 :]]
    return words[1 : 1 + min(int(words[0]), most)]


def _quantity(text: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(unquote(text))):
        raise ValueError(f"{text!r} is not a number")
    return float(found[1]), found[2]


def _gain(text: str) -> float:
    """In µV for each count, which is also the unit of a bare number."""
    value, unit = _quantity(text)
    scale = microvolts_per(unit.replace("mu", "u") or "uV")
    if scale is None:
        raise ValueError(f"the gain {text!r} is not a voltage")
    return value * scale
