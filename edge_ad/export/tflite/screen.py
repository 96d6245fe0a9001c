"""Follows pipeline.json with NumPy and LiteRT alone. Each step's "does" says what it computes.

    python screen.py < samples.csv

It takes an unbroken recording, and prints a JSON line for each epoch and then the result.
"""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace as Values
from typing import Any

import numpy as np
from ai_edge_litert.interpreter import Interpreter
from numpy.typing import NDArray

Array = NDArray[Any]
HERE = Path(__file__).parent


class Rejected(Exception):
    """The epoch cannot be used."""


def load(fields: dict[str, Any]) -> Any:
    """An object of pipeline.json, with its files opened."""
    if fields.keys() != {"file"}:
        return Values(**fields)
    if fields["file"].endswith(".npy"):
        return np.load(HERE / fields["file"])
    interpreter = Interpreter(model_path=str(HERE / fields["file"]))
    interpreter.allocate_tensors()
    return interpreter


def rms(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(rows**2, axis=-1)))


def probabilities(scores: Array, vote: Values) -> Array:
    logits = vote.slope * scores + vote.bias
    odds = np.exp(logits - logits.max())
    return np.asarray(odds / odds.sum())


class Epoch:
    """One epoch on its way through the steps, each of which is a method."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples
        self.faults = np.full(len(samples), "", object)
        self.members: list[tuple[str, Array]] = []

    @property
    def good(self) -> Array:
        return np.asarray(self.faults == "")

    def check_raw(self, s: Values) -> None:
        with np.errstate(all="ignore"):
            kept = (self.samples - self.samples[:, :1]).astype(np.float32)
        size = np.abs(self.samples).max(axis=1)
        pieces = kept[:, : kept.shape[1] // s.stuck_times * s.stuck_times]
        pieces = pieces.reshape(len(kept), -1, s.stuck_times)
        stuck = (pieces == pieces[..., :1]).all(axis=2).any(axis=1)
        low, high = kept.min(axis=1, keepdims=True), kept.max(axis=1, keepdims=True)
        railed = ((kept == low) | (kept == high)).mean(axis=1) > s.clipped_share
        railed &= (high > low + s.least_clipped_uv)[:, 0]
        railed |= stuck & (size >= s.certain_rail_uv)
        if s.rail is not None:
            railed |= (np.abs(self.samples) >= s.rail).mean(axis=1) > s.at_rail_share
        self.faults[stuck] = "flat"
        self.faults[railed] = "railed"
        self.faults[~(size < s.largest_uv)] = "non-finite"
        self.samples = np.where(self.good[:, None], self.samples, 0)

    def condition(self, s: Values) -> None:
        rows = self.samples - self.samples[:, :1]
        self.signal, self.alpha, self.muscle = rows @ s.signal, rows @ s.alpha, rows @ s.muscle
        self.mains = np.linalg.norm(rows @ s.mains, axis=1)

    def check_electrodes(self, s: Values) -> None:
        good, size = self.good, rms(self.signal)
        if good.any():
            quiet = np.sort(self.mains[good])[(good.sum() - 1) // 4]
            self.faults[good & (self.mains > max(s.hum_rms, s.hum_ratio * quiet))] = "humming"
            least = max(s.flat_rms, s.flat_ratio * np.median(size[good]))
            self.faults[good & (size < least)] = "flat"

    def to_sites(self, s: Values) -> None:
        self.faults = np.array(["missing" if i is None else self.faults[i] for i in s.rows], object)
        rows, good = [row or 0 for row in s.rows], self.good[:, None]
        self.signal, self.alpha = self.signal[rows] * good, self.alpha[rows] * good
        self.muscle = self.muscle[rows] * good

    def remove_lines(self, s: Values) -> None:
        """It keeps its memory of earlier epochs in `s`."""
        if not len(rows := self.signal[self.good]):
            return
        rows = rows - rows.mean(axis=0) * (len(rows) > 1)
        by_site = np.abs(np.fft.rfft(rows, s.length)) ** 2 / s.length + s.tiny
        level = np.exp(np.log(by_site[:, s.places[:: s.per_bin]]).mean(axis=1))
        power = s.weights[self.good] / level @ by_site
        below, top, above = (power[s.places + shift] for shift in (-1, 0, 1))
        sharpness = ((top >= below) & (top > above)) * top / power[s.sides].mean(axis=0)
        seen = np.convolve(sharpness > s.peak, np.ones(3), "same") > 0
        s.n, recurrence = getattr(s, "n", 0) + 1, getattr(s, "recurrence", 0.0)
        s.recurrence = recurrence + (seen - recurrence) / min(s.n, s.memory_epochs)
        least = np.where(s.recurrence >= s.recurring_share, s.peak, s.certain)
        for i in np.flatnonzero(sharpness > (least if s.n > 1 else s.suspect)):
            left, peak, right = np.sqrt([below[i], top[i], above[i]])
            hz = (s.places[i] + (left - right) / (2 * (left - 2 * peak + right))) * s.hz_per_bin
            slow = s.envelopes[:, : None if sharpness[i] > s.suspect else 1]
            waves = slow * np.exp(2j * np.pi * hz / s.sfreq * np.arange(len(slow)))[:, None]
            fit = np.linalg.lstsq(np.hstack([waves.real, waves.imag]), self.signal.T, None)[0]
            amplitudes = fit[: len(fit) // 2] - 1j * fit[len(fit) // 2 :]
            pattern = amplitudes[0] - amplitudes[0].mean()
            shares = amplitudes @ pattern.conj() / max(np.sum(np.abs(pattern) ** 2), 1e-12)
            shares[0] = 1
            self.signal -= np.outer(amplitudes[0], waves @ shares).real
            self.muscle[:, np.abs(s.muscle_hz - hz) < s.reach_hz] = 0

    def find_artefacts(self, s: Values) -> None:
        if not (good := self.good).any():
            return
        signal, alpha, muscle = (
            rows[good] - np.median(rows[good], axis=0) * (good.sum() >= s.fewest_for_median)
            for rows in (self.signal, self.alpha, self.muscle)
        )
        size, peak = rms(signal), np.abs(signal).max(axis=1)
        typical = quiet = np.median(size)
        if s.may_be_few:
            quiet = s.sd_per_median_size * np.median(np.median(np.abs(signal[:, ::8]), axis=1))
        found = peak > max(s.blink_peak, s.blink_ratio * quiet)
        found |= size > max(s.blink_peak / 2, s.loud_ratio * typical)
        found &= np.sum(alpha**2, axis=1) <= size**2 / 2
        found |= (peak > s.peak) | (np.linalg.norm(muscle, axis=1) > s.muscle_rms)
        self.faults[np.flatnonzero(good)[found]] = "artefact"

    def gate_fixed(self, s: Values) -> None:
        blinks = np.sum(self.faults[s.above_eyes] == "artefact") == 2
        if blinks or np.sum(~self.good) > s.bad_share * len(self.faults):
            raise Rejected

    def gate_flexible(self, s: Values) -> None:
        disturbed = self.faults == "artefact"
        judged = disturbed | self.good
        if np.sum(disturbed & s.above_eyes) >= max(2, np.sum(judged & s.above_eyes) / 2):
            self.faults[judged & s.reached_by_blinks] = "artefact"
            judged &= ~s.reached_by_blinks
        if np.sum(disturbed & judged) > s.bad_share * judged.sum() or self.good.sum() < 2:
            raise Rejected

    def reference_fixed(self, s: Values) -> None:
        good, self.recorded = self.good, self.signal
        blended, self.signal = self.recorded.copy(), self.recorded.copy()
        for site in np.flatnonzero(~good):
            apart = np.where(good, s.distances[site], np.inf)
            blended[site] = apart**-4 @ self.recorded / np.sum(apart**-4)
            opposite = s.opposites[site]
            self.signal[site] = self.recorded[opposite if good[opposite] else apart.argmin()]
        self.signal -= blended.mean(axis=0) * s.average

    def reference_flexible(self, s: Values) -> None:
        self.recorded = self.signal
        self.signal = (self.signal - self.signal[self.good].mean(axis=0)) * self.good[:, None]
        if rms(self.signal).max() < s.flat_rms:
            raise Rejected

    def band_powers(self, s: Values) -> None:
        self.powers = np.abs(np.fft.rfft(self.signal * s.taper)) ** 2 @ s.bands

    def check_traits(self, s: Values) -> None:
        good = self.good
        rows, power = self.signal[good], self.powers[good, s.low_hz : s.high_hz + 1] + 1e-20
        apart = s.distances[good][:, good] + np.diag(np.full(len(rows), np.inf))
        apart[(apart < s.nearest_of_19) & (len(rows) > 19)] = np.inf
        third, steps, n_times = power.shape[1] // 3, np.diff(rows), rows.shape[1]

        def coupling(own: Array) -> Array:
            others = own[apart.argmin(axis=1)]
            return np.asarray(np.mean(own * others, axis=1) / (rms(own) * rms(others)))

        site, band = np.unravel_index(power.argmax(), power.shape)
        offsets = (np.fft.rfftfreq(n_times, 1 / s.sfreq) - s.low_hz - band) / s.rhythm_width_hz
        envelope = np.abs(np.fft.ifft(np.fft.rfft(rows[site]) * np.exp(-(offsets**4)), n_times))
        envelope = envelope[n_times // 8 : n_times - n_times // 8]
        traits = {
            "amplitude": np.log10(rms(rows)).mean(),
            "slope": np.log10(power[:, :third].sum(1) / power[:, -third:].sum(1)).mean(),
            "flatness": np.log10(power / power.mean(axis=1, keepdims=True)).mean(),
            "coupling": coupling(rows).mean(),
            "spikiness": np.log10(np.mean(steps**4, 1) / np.mean(steps**2, 1) ** 2).mean(),
            "waxing": envelope.std() / envelope.mean(),
        }
        if len(rows) < s.dense_sites:
            traits["amplitude"] -= np.log10(min(1, np.sqrt(s.positions[good].var(0).sum()))) / 2
            close = coupling(self.recorded[good])[apart.min(axis=1) < s.close]
            traits["coupling"] = min(close.mean(), s.usual) if len(close) else math.nan
        ranges = vars(s.familiar).items()
        self.unfamiliar = any(traits[n] < low or traits[n] > high for n, (low, high) in ranges)

    def feature_raw(self, s: Values) -> None:
        self.feature = self.signal / np.maximum(rms(self.signal), 1e-12)[:, None]
        for k, site in enumerate(np.flatnonzero(~self.good)):
            self.feature[site] = np.roll(self.feature[site, ::-1], k * self.signal.shape[1] // 4)

    def feature_ratio(self, s: Values) -> None:
        def log_power(low: int, high: int) -> Array:
            ends = (self.powers[:, low] + self.powers[:, high]) / 2
            return np.asarray(np.log(self.powers[:, low : high + 1].sum(axis=1) - ends + 1e-12))

        evidence = np.interp(log_power(13, 17) - log_power(24, 28), s.beta_fall, (0, 1))
        ratio = log_power(*s.band) - log_power(*s.of) - s.lowpass_bias * evidence
        self.feature = np.column_stack([ratio, s.places])

    def feature_spectral(self, s: Values) -> None:
        power = self.powers[:, s.low : s.high + 1] + 1e-12
        self.feature = np.hstack([np.log(power / power.sum(axis=1).mean()), s.places])

    def feature_complexogram(self, s: Values) -> None:
        rows = (self.signal - self.signal[:, :1]).T[:, :, None]  # time, site, band
        ends = 2 * rows[0] - rows[s.pad : 0 : -1], 2 * rows[-1] - rows[-2 : -s.pad - 2 : -1]
        rows = np.concatenate([ends[0], rows, ends[1]]).repeat(len(s.sections), axis=2)
        for _ in range(2):
            first = rows[0].copy()
            for (b0, b1, b2, _, a1, a2), settled in zip(
                s.sections.transpose(1, 2, 0), s.settled.transpose(1, 2, 0), strict=True
            ):
                one, two = settled[:, None] * first
                for row in rows:
                    out = b0 * row + one
                    one, two = b1 * row - a1 * out + two, b2 * row - a2 * out
                    row[:] = out
            rows = rows[::-1]
        span = (s.order - 1) * s.delay
        slide = np.lib.stride_tricks.sliding_window_view
        orders = slide(rows[s.pad : -s.pad], span + 1, axis=0)[..., :: s.delay].argsort(
            kind="stable"
        )
        patterns = orders @ s.order ** np.arange(s.order)
        windows = slide(patterns, s.window - span, axis=0)[:: s.hop]
        entropy = np.zeros(windows.shape[:-1])
        for pattern in np.unique(patterns):
            share = (windows == pattern).mean(axis=-1)
            entropy -= share * np.log(np.where(share, share, 1))
        self.feature = entropy.transpose(1, 2, 0) / math.log(math.factorial(s.order))

    def run_graphs(self, s: Values) -> None:
        examples = (self.feature[None] if s.scope == "head" else self.feature).astype(np.float32)
        by_example: list[list[Array]] = [[] for _ in examples]
        for n in s.networks:
            chosen = range(len(examples)) if n.site is None else [n.site]
            scaled = ((examples[chosen] - n.scaling[0]) / n.scaling[1]).clip(-s.clip, s.clip)
            steps = np.rint(scaled / n.input_step + n.input_zero).clip(-128, 127).astype(np.int8)
            outputs: list[Array] = []
            n_batches = math.ceil(len(steps) / n.batch)
            for batch in np.resize(steps, (n_batches, n.batch, *steps.shape[1:], 1)):
                n.graph.set_tensor(n.graph.get_input_details()[0]["index"], batch)
                n.graph.invoke()
                outputs.extend(n.graph.get_tensor(n.graph.get_output_details()[0]["index"]))
            for index, output in zip(chosen, outputs, strict=False):
                logs = np.log((output.astype(float) - n.output_zero) * n.output_step + s.floor)
                by_example[index].append(logs - logs.mean())
        self.members.append((s.scope, np.mean(by_example, axis=1)))

    def vote(self, s: Values) -> None:
        voters = self.good & (s.front < s.front[self.good].min() + (s.depth or math.inf))
        votes = []
        for (scope, scores), preferred in zip(self.members, s.preferred, strict=True):
            chosen = [site for site in preferred if voters[site]] or voters
            votes.append(scores[0] if scope == "head" else np.median(scores[chosen], axis=0))
        self.scores = np.dot(s.weights, votes)
        self.p_ad = float(probabilities(self.scores, s)[1])


def pool(epochs: list[Epoch], vote: Values, s: Values) -> dict[str, Any]:
    if not (n := len(epochs)):
        return {"verdict": "inconclusive", "p_ad": None, "interval": None}
    control, p_ad, *_ = probabilities(np.mean([each.scores for each in epochs], axis=0), vote)
    verdict = "control-like" if 1 - control <= s.control_like else "inconclusive"
    verdict = "ad-like" if p_ad >= s.ad_like else verdict
    frontal = sum(s.at_the_back is not None and not e.good[s.at_the_back].any() for e in epochs)
    unfamiliar = sum(each.unfamiliar for each in epochs)
    if (
        n * s.epoch_seconds < s.min_seconds
        or unfamiliar > s.unfamiliar_share * n
        or frontal > n / 2
    ):
        verdict = "inconclusive"
    shares = np.array([p_ad, *(each.p_ad for each in epochs)])
    odds, worth = np.log((shares + 1e-12) / (1 - shares + 1e-12)), n**s.worth_exponent
    scatter = n * odds[1:].var() + s.usual_epochs * s.usual_variance
    reach = s.standard_errors * math.sqrt(scatter / (n - n / worth + s.usual_epochs) / worth)
    interval = [1 / (1 + math.exp(-odds[0] - side * reach)) for side in (-1, 1)]
    return {"verdict": verdict, "p_ad": float(p_ad), "interval": interval}


def screen(pipeline: Values, frames: Array) -> Iterator[dict[str, Any]]:
    """`frames` has the shape (n_times, n_channels), in µV."""
    cut, *steps, last = pipeline.steps
    used, n_epochs = [], len(frames) // cut.n_times
    for index in range(n_epochs):
        epoch = Epoch(frames[index * cut.n_times : (index + 1) * cut.n_times, cut.picks].T)
        try:
            for step in steps:
                getattr(epoch, step.step)(step)
            used.append(epoch)
        except Rejected:
            pass
        yield {"type": "epoch", "index": index, "p_ad": getattr(epoch, "p_ad", None)}
    counts = {"epochs_used": len(used), "epochs_rejected": n_epochs - len(used)}
    facts = {"model": pipeline.model, "calibrated": pipeline.calibrated}
    yield {"type": "result", **pool(used, steps[-1], last), **counts, **facts}


def read_frames(channels: list[str]) -> Array:
    """Rows on standard input. The first may name the channels."""
    try:
        rows = sys.stdin.buffer.read().decode("utf-8-sig").strip().splitlines()
        if rows and rows[0].replace(" ", "").lower() == ",".join(channels).lower():
            del rows[0]
        frames = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(channels)))
        if frames.shape[1] != len(channels):
            raise ValueError(f"the rows have {frames.shape[1]} values")
    except ValueError as error:
        print(f"Error: {error}. Each row needs, in µV: {','.join(channels)}", file=sys.stderr)
        sys.exit(2)
    return frames


if __name__ == "__main__":
    described = json.loads((HERE / "pipeline.json").read_bytes(), object_hook=load)
    for line in screen(described, read_frames(described.input.channels)):
        print(json.dumps(line))
