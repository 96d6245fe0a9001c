"""The devices that have a name here. It imports nothing heavy, so that `--help` stays quick."""

from typing import NamedTuple


class Headset(NamedTuple):
    """A headset that its maker's or another program publishes over LSL.

    Attributes
    ----------
    stream : str
        How the name of that stream begins.
    sfreq : float
        Its usual rate. The stream's own has the last word, as have its labels.
    sites : tuple of str
        Those of its usual model.
    before, after : tuple of str
        The stream's columns on either side of the sites, which are not EEG.
    advice : str
        How to get the stream going.
    """

    title: str
    stream: str
    sfreq: float
    sites: tuple[str, ...]
    advice: str
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()

    def publishes(self, name: str) -> bool:
        """Whether a stream of this `name` is its own: MuseS-1A2B is a Muse's, but Museum is not."""
        return name.startswith(self.stream) and not name[len(self.stream) :][:1].islower()


HEADSETS = {
    "muse": Headset(
        "Muse",
        "Muse",
        256.0,
        ("TP9", "AF7", "AF8", "TP10"),
        "Run `muselsl stream`, or connect directly with --board brainflow:muse-2 or -s.",
        after=("Right AUX",),
    ),
    "emotiv": Headset(
        "Emotiv",
        "EmotivDataStream",
        128.0,
        ("AF3", "F7", "F3", "FC5", "T3", "T5", "O1", "O2", "T6", "T4", "FC6", "F4", "F8", "AF4"),
        "Start the EEG outlet in EmotivPRO, under Settings > LSL.",
        before=("Timestamp", "Counter", "Interpolate"),
        after=("HardwareMarker", "Markers"),
    ),
    "crown": Headset(
        "Crown",
        "Crown",
        256.0,
        ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"),
        "Switch on LSL in the Crown's settings, or else OSC and give --board brainflow:crown.",
    ),
}
PIEEG_CHIPS = {"pieeg": 1, "pieeg-16": 2}
BOARDS = (
    *("cyton", "cyton-daisy", "freeeeg32", *PIEEG_CHIPS),
    *("unicorn", "ganglion", *HEADSETS, "text"),
)
