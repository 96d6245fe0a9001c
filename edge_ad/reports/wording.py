"""The words that the terminal, the reports and the station share."""

from collections.abc import Mapping

from edge_ad._text import counted
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.result import WARNING, Result, printed, zones_reached

MEANING = {
    "ad-like": "This EEG resembles those of the people with Alzheimer's disease (AD) whom the "
    "model learned from. Other conditions, and drowsiness, can look the same.",
    "control-like": "This EEG resembles those of the healthy controls whom the model learned "
    "from. That does not rule out Alzheimer's disease (AD).",
    "inconclusive": "This recording supports no verdict either way.",
}
LIMITS = (
    "A result says which group of a research cohort the EEG resembles. Only a clinician can say "
    "whether someone has Alzheimer's disease (AD).",
    "AD-like is not specific to AD. Other dementias, drowsiness, open eyes and some medicines "
    "change the EEG in similar ways.",
    "Control-like does not rule out AD, least of all at an early stage.",
    "The probability assumes that the model's groups are equally common. Where AD is rare, most "
    "ad-like results are false alarms.",
    "It holds only for rest with eyes closed. An amplifier or a population unlike those that the "
    "model learned from shifts the probability; local calibration corrects much of that.",
)
NOT_CALIBRATED = (
    "Not calibrated to this clinic: with a new amplifier, many healthy people read ad-like or "
    "inconclusive."
)
ADVICE = {
    "railed": "check its lead; part the hair, add gel",
    "flat": "plug its lead in; look for a short",
    "humming": "add gel; move away from mains cables",
    "artefact": "keep still, eyes closed, jaw loose",
    "non-finite": "no numbers arrive; check the sender",
    "missing": "wire it; this model reads it",
}
# Each measure's label, the format of its figures, and their unit.
MEASURES = {
    "peak_hz": ("Peak frequency", ".1f", " Hz"),
    "relative_theta": ("Relative theta", ".0%", ""),
    "theta_alpha": ("Theta/alpha", ".2f", ""),
}


def to_do(faults: Mapping[str, str], n_sites: int, rejected: str | None) -> list[str]:
    """What to do about an epoch's bad sites, a line for each fault."""
    lines = []
    for fault, sites in by_fault(faults).items():
        if fault != "artefact" and len(sites) > 1 and 2 * len(sites) > n_sites:
            lines.append(
                f"{len(sites)} electrodes {fault}: check the reference, ground and wiring list"
            )
        else:
            lines.append(f"{' '.join(sites)} {fault}: {ADVICE.get(fault, 'check the electrode')}")
    if rejected == "packet loss":
        lines.append("packet loss: bring the board closer to its dongle")
    return lines


def by_fault(faults: Mapping[str, str]) -> dict[str, list[str]]:
    """The sites that have each fault."""
    return {fault: [s for s in faults if faults[s] == fault] for fault in faults.values()}


def left_out(faults: Mapping[str, str]) -> str:
    """Such as "C3 T4 (humming); O1 (flat)"."""
    return "; ".join(f"{' '.join(sites)} ({fault})" for fault, sites in by_fault(faults).items())


def figure(result: Result) -> str:
    """`p_ad` as it is printed; empty if no epoch was usable."""
    return "" if result.p_ad is None else printed(result.p_ad, result.thresholds)


def uncertainty(result: Result) -> str:
    """How the interval undercuts a verdict of ad-like or control-like; empty if it does not."""
    if result.verdict == "inconclusive" or not (result.interval and result.thresholds):
        return ""
    zones = zones_reached(result.interval, result.thresholds)
    if others := " and ".join(zone for zone in zones if zone != result.verdict):
        low, high = result.interval
        return (
            f"This result is uncertain: its interval, {low:.2f} to {high:.2f}, also covers "
            f"{others}. A longer recording could change it."
        )
    return ""


def verdict(result: Result) -> str:
    """Such as "ad-like" or "ad-like but uncertain"."""
    return f"{result.verdict} but uncertain" if uncertainty(result) else result.verdict


def cautions(result: Result) -> list[str]:
    """What must be read together with the verdict."""
    warnings = [note for note in result.notes if note.startswith(WARNING)]
    lines = [uncertainty(result), *warnings, "" if result.calibration else NOT_CALIBRATED]
    return list(filter(None, lines))


def plain_notes(result: Result) -> list[str]:
    """The notes that are not among the `cautions`."""
    return [note for note in result.notes if not note.startswith(WARNING)]


def healthy(result: Result) -> str:
    """Whose ranges stand beside the measures."""
    return "volunteers" if result.calibration and "volunteers" in result.calibration else "controls"


def standing(result: Result) -> str:
    """Where the result lies among the clinic's healthy volunteers; empty if that is not known."""
    local = result.calibration or {}
    if local.get("slower_than") is None:
        return ""
    below, everyone = local["slower_than"], local["volunteers"]
    words = f"This EEG is slower than {below} of your {everyone} healthy volunteers."
    if rate := local["false_alarms"]:
        words += f" On average, at most {100 * rate:g}% of healthy people like them read ad-like."
    return words


def stated_rate(manifest: Manifest) -> str:
    """What a bundle promises about false alarms; empty if it was calibrated without a rate."""
    local = manifest.local_calibration
    if not (local and local.false_alarms):
        return ""
    low, high = local.false_alarms.interval
    return (
        f"On average, at most {100 * local.false_alarms.rate:g}% of healthy people like these "
        f"volunteers will read ad-like. With {local.recordings} volunteers, this clinic's true "
        f"rate may lie between {low:.1%} and {high:.1%} (95% interval). More would narrow that."
    )


def probability(result: Result) -> str:
    """Such as "p_ad 0.48, 95% interval 0.22 to 0.76"; empty if no epoch was usable."""
    if result.p_ad is None:
        return ""
    interval = ", 95% interval {:.2f} to {:.2f}".format(*result.interval) if result.interval else ""
    return f"p_ad {figure(result)}{interval}"


def measure_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """Each measure's label, value, controls' range, and whether it is "below" or "above" that."""
    rows = []
    for key, (label, form, unit) in MEASURES.items():
        if measure := result.measures.get(key):
            span = side = ""
            if measure.controls:
                low, high = measure.controls
                span = f"{low:{form}} to {high:{form}}{unit}"
                # As printed, so that no figure is called below one that looks the same.
                if f"{measure.value:{form}}" not in (f"{low:{form}}", f"{high:{form}}"):
                    side = "below" * (measure.value < low) + "above" * (measure.value > high)
            rows.append((label, f"{measure.value:{form}}{unit}", span, side))
    return rows


def bundle(result: Result) -> str:
    """The model's name and fingerprint, and its local calibration if it has one."""
    details = [result.fingerprint] if result.fingerprint else []
    if local := result.calibration:
        recordings = counted(local["recordings"], "recording")
        details.append(f"calibrated {local['offset']:+.2f} on {recordings}")
    return f"{result.model} ({', '.join(details)})" if details else result.model
