"""Small files of synthetic signal, written as other programs write them."""

import struct

import numpy as np
from scipy.io import savemat

from edge_ad.frontend.epoching import Epocher
from edge_ad.frontend.selection import Selection
from edge_ad.recordings.read import read_recording


def noise(n_channels, n_times):
    """Whole hundredths of a microvolt, so that text and EDF hold them exactly."""
    return np.random.default_rng(0).normal(0, 20, (n_channels, n_times)).round(2)


def contents(recording):
    """All the samples, and the `missing` of each break by the sample that follows it."""
    blocks = list(recording.blocks(range(len(recording.ch_names))))
    starts = np.cumsum([0] + [block.samples.shape[1] for block in blocks])
    breaks = {int(at): b.missing for at, b in zip(starts, blocks, strict=False) if b.missing != 0}
    return np.hstack([block.samples for block in blocks] or [np.empty((0, 0))]), breaks


def scored(recording):
    """The whole seconds that are left to score, as (start, stop) pairs."""
    spans = []
    for epoch in epochs_of(recording):
        start = round(epoch.start, 2)
        first = spans.pop()[0] if spans and abs(spans[-1][1] - start) < 1e-6 else start
        spans.append((first, start + 1))
    return spans


def marked(recording):
    """The seconds in which each channel is marked bad, for those that ever are."""
    found = {}
    for epoch in epochs_of(recording):
        for row in np.flatnonzero(epoch.marked) if epoch.marked is not None else ():
            found.setdefault(recording.ch_names[row], []).append(round(epoch.start))
    return found


def epochs_of(recording):
    picks = range(len(recording.ch_names))
    selection = Selection(recording, picks)
    epocher = Epocher(recording.sfreq, 1, selection.skipped, selection.marked)
    return epocher.cut(recording.blocks(picks))


def read_all(path, **options):
    recording = read_recording(path, **options)
    return recording, *contents(recording)


def write_edf(
    path, signals, seconds, *, unit=b"uV", full_scale=327.67, onsets=None, notes=(), **header
):
    """Write `signals`, a dict or pairs of label and values, in records of one second.

    `onsets` makes it EDF+, and `notes` are (onset, duration, bytes) in the first record.
    """
    signals = list(signals.items() if isinstance(signals, dict) else signals)
    width = 3 if path.suffix == ".bdf" else 2
    top = 2 ** (8 * width - 1) - 1
    units = unit if isinstance(unit, list) else [unit] * len(signals)
    band = header.get("prefiltering", "")
    described = [
        (label, "", unit, -full_scale, full_scale, -top, top, band, len(values) // seconds, "")
        for (label, values), unit in zip(signals, units, strict=True)
    ]
    if onsets is not None:
        described.append(("EDF Annotations", "", "", -1, 1, -top, top, "", 240 // width, ""))

    def field(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)

    data = b"\xffBIOSEMI" if width == 3 else field(0, 8)
    data += field("MCH-01 F 02-MAY-1951 Ada_Example", 80) + field("Startdate X X X X", 80)
    data += b"01.01.2010.00.00" + field(256 * (len(described) + 1), 8)
    data += field(header.get("kind", "" if onsets is None else "EDF+C"), 44)
    data += field(header.get("n_records", seconds), 8) + field(1, 8) + field(len(described), 4)
    for index, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        data += b"".join(field(signal[index], size) for signal in described)
    records = []
    for record in range(seconds):
        for _, values in signals:
            counts = np.round(np.reshape(values, (seconds, -1))[record] / full_scale * top)
            records.append(counts.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes())
        if onsets is not None:
            text = b"+%g\x14\x14\0" % onsets[record]
            if record == 0:
                text += b"".join(b"+%g\x15%g\x14%b\x14\0" % note for note in notes)
            records.append(text.ljust(240, b"\0"))
    path.write_bytes(data + b"".join(records))
    return path


def write_eeglab(path, samples, labels, *, events=(), fdt=False, **fields):
    """`samples` is channels by time, or by time by trial; `events` are (type, latency, length)."""
    eeg = {
        "nbchan": samples.shape[0],
        "pnts": samples.shape[1],
        "trials": samples.shape[2] if samples.ndim == 3 else 1,
        "srate": 100.0,
        "xmin": 0.0,
        "data": path.with_suffix(".fdt").name if fdt else samples.astype(np.float32),
        "chanlocs": np.array([(label,) for label in labels], [("labels", "O")]),
        "event": np.array(list(events), [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }
    if fdt:
        path.with_suffix(".fdt").write_bytes(samples.astype("<f4").tobytes("F"))
    savemat(path, {"EEG": eeg | fields}, appendmat=False)
    return path


def write_fieldtrip(path, trials, labels, *, compress=False, **fields):
    cells = np.empty(len(trials), object)
    for index, trial in enumerate(trials):
        cells[index] = trial
    data = {"trial": cells, "label": np.array(labels, object), **fields}
    savemat(path, {"data": data}, do_compression=compress)
    return path


def write_brainvision(path, samples, channels, *, markers=(), settings=""):
    """`channels` are header entries such as `Fp1,,1,µV`, and `markers` likewise."""
    path.with_suffix(".eeg").write_bytes(samples.astype("<f4").tobytes("F"))
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "[Marker Infos]\n"
        + "".join(f"Mk{i}={m}\n" for i, m in enumerate(["New Segment,,1,1,0", *markers], 1))
    )
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n{settings}\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(channels)}\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{i}={entry}\n" for i, entry in enumerate(channels, 1)),
        encoding="utf-8",
    )
    return path


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def openbci_text(samples, positions, *, sfreq=250, stated=None):
    """A GUI 5 file of the samples at `positions`, stamped in bursts as a dongle delivers them."""
    n_channels, positions = len(samples), np.asarray(positions)
    burst = round(0.48 * sfreq)
    stamps = 1.7e9 + (positions // burst + 1) * burst / sfreq + positions % burst * 1e-5
    names = ", ".join(f"EXG Channel {i}" for i in range(n_channels))
    header = (
        f"%OpenBCI Raw EXG Data\n%Number of channels = {n_channels}\n"
        f"%Sample Rate = {stated or sfreq} Hz\nSample Index, {names}, Timestamp"
    )
    counter = positions * (n_channels // 8) % 256
    return table(header, counter, *samples[:, positions], stamps, separator=", ")


def write_persyst(path, samples, labels, *, more="", named=None):
    """The channel map is written last channel first, after a data header of six bytes."""
    path.with_suffix(".dat").write_bytes(
        bytes(6) + (samples * 100).round().astype("<i4").tobytes("F")
    )
    entries = [f"{label}={number}\n" for number, label in enumerate(labels, 1)]
    path.write_text(
        f"[FileInfo]\nFile=C:\\EEG\\{named or path.stem}.dat\nFileType=Interleaved\n"
        f"SamplingRate=100\nHeaderLength=6\nCalibration=0.01\nWaveformCount={len(labels)}\n"
        f"DataType=7\n\n[ChannelMap]\n{''.join(reversed(entries))}\n{more}"
    )
    return path


def write_xdf(path, streams, markers=(), *, sfreq=100):
    """`streams` are (samples, labels, stamps). The markers come from a clock 50 s behind."""

    def counted(count):
        return struct.pack("<BI", 4, count)

    def chunk(tag, body, stream=None):
        body = (
            struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + body
        )
        return counted(len(body)) + body

    def stream(number, kind, rate, labels, form, rows, offset):
        channels = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
        )
        info = (
            f"<info><name>s</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        stamped = [struct.pack("<Bd", 8, 1000 + time - offset) + row for time, row in rows]
        return (
            chunk(2, info.encode(), number)
            + chunk(3, counted(len(stamped)) + b"".join(stamped), number)
            + chunk(4, struct.pack("<dd", 1000, offset), number)
        )

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    texts = [(time, counted(len(text)) + text.encode()) for time, text in markers]
    data += stream(99, "Markers", 0, ["m"], "string", texts, 50) if markers else b""
    for number, (samples, labels, stamps) in enumerate(streams, 1):
        rows = zip(stamps, (row.astype("<f4").tobytes() for row in samples.T), strict=True)
        data += stream(number, "EEG", sfreq, labels, "float32", rows, 0)
    path.write_bytes(data)
    return path


def write_matlab_73(path, variables):
    """A dict is a struct, a tuple of dicts an array of structs, and a list a cell array."""
    import h5py

    def put(group, name, value):
        kind = "double"
        if isinstance(value, dict | tuple):
            item, kind = group.create_group(name), "struct"
            for key in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(item, key, value[key])
                else:
                    del put(item, key, [each[key] for each in value]).attrs["MATLAB_class"]
        elif isinstance(value, list):
            refs = [[put(store, str(len(store)), each).ref] for each in value]
            item, kind = group.create_dataset(name, data=refs, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            item, kind = (
                group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])),
                "char",
            )
        else:
            item = group.create_dataset(name, data=np.atleast_2d(np.float64(value)).T)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        store = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path
