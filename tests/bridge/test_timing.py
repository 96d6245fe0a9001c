import numpy as np
import pytest
from bridge.rig import gaps, joined

from firmware_bridge.block import Block
from firmware_bridge.drivers import lsl
from firmware_bridge.drivers.gaps import CounterGaps, PacketGaps, StampGaps
from firmware_bridge.drivers.timing import ClockWatch, RateMeter

SFREQ = 250


def reads(*, speed=1.0, lost=(), stall=None, backlog_rate=np.inf, seconds=12):
    """(time, blocks) for a host that looks four times a second. A sample's value is its index."""
    index = np.setdiff1d(np.arange(int(seconds * SFREQ * speed)), lost)
    arrival = index / SFREQ / speed
    if stall:
        late = arrival >= stall[0]
        earliest = stall[1] + np.arange(late.sum()) / SFREQ / backlog_rate
        arrival[late] = np.maximum(arrival[late], earliest)
    tick = np.ceil(arrival * 4 + 1e-6)
    return [(t / 4, [Block(index[None, tick == t].astype(float))]) for t in np.unique(tick)]


def watched(arrivals, span=256):
    watch = ClockWatch(SFREQ, span)
    blocks = [block for now, read in arrivals for block in watch.feed(read, now)] + watch.flush()
    np.testing.assert_array_equal(joined(blocks), joined([read[0] for _, read in arrivals]))
    return gaps(blocks)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"stall": (4, 4.5)},
        {"stall": (4, 6.5)},
        {"stall": (4, 5.5), "backlog_rate": 1.4},
        {"speed": 20, "stall": (4, 6.5)},
        {"speed": 0.97, "seconds": 60},
    ],
    ids=str,
)
def test_late_samples_are_not_lost_samples(case):
    assert watched(reads(**case)) == {}


@pytest.mark.parametrize("turns", [1, 2])
@pytest.mark.parametrize("stall", [None, (3.7, 4.2), (4.9, 5.4), (3.6, 6.5)])
def test_whole_turns_of_the_counter_are_counted_and_fenced_off(turns, stall):
    found = watched(reads(lost=range(1010, 1010 + 256 * turns), stall=stall))
    assert sum(missing or 0 for missing in found.values()) == 256 * turns
    assert min(found) <= 1010 <= max(found) < 1010 + 2 * SFREQ
    assert np.diff(list(found)).max() <= SFREQ / 2


def test_a_loss_just_before_the_end_is_still_marked():
    assert watched(reads(lost=range(2600, 2856)))[2600] == 256


def test_without_a_counter_a_loss_has_no_known_length():
    found = watched(reads(lost=range(1000, 1150)), span=None)
    assert found[1000] is None


@pytest.mark.parametrize("speed", [0.5, 1, 256 / 250, 2])
def test_the_rate_is_measured_through_a_stall(speed):
    meter = RateMeter(SFREQ)
    assert meter.rate() is None
    assert any(meter.feed(blocks, now) for now, blocks in reads(speed=speed, stall=(2, 2.5)))
    assert meter.rate() == pytest.approx(speed * SFREQ, rel=0.01)


@pytest.mark.parametrize("burst", [0.2, 0.3, 0.45, 0.55, 1.4])
@pytest.mark.parametrize("speed", [0.8, 1, 1.25])
def test_bursts_do_not_pass_for_a_wrong_rate_or_hide_one(burst, speed):
    meter, sent = RateMeter(SFREQ), 0
    for now in np.arange(1, 40) * 0.251:
        n_times = int(now // burst * burst * SFREQ * speed) - sent
        sent += n_times
        if n_times and meter.feed([Block(np.zeros((1, n_times)))], now):
            break
    assert (abs(meter.rate() / SFREQ - 1) < 0.04) == (speed == 1)
    assert (abs(meter.rate() / SFREQ - 1) > 0.1) == (speed != 1)


@pytest.mark.parametrize("lost", [range(600, 675), range(500, 756), np.r_[300:400, 800:900]])
def test_a_hidden_loss_does_not_pass_for_a_wrong_rate(lost):
    meter = RateMeter(SFREQ)
    assert any(meter.feed(blocks, now) for now, blocks in reads(lost=lost))
    assert meter.rate() == pytest.approx(SFREQ, rel=0.01)


def test_chunks_stamped_a_little_late_each_time_have_lost_nothing():
    lateness = np.repeat(np.cumsum([0, 1.4, 7.6, 0.9]), 25)
    assert StampGaps(SFREQ).find((np.arange(100) + lateness) / SFREQ) == {}


def test_exact_time_stamps_show_each_lost_sample():
    finder = StampGaps(SFREQ)
    assert finder.find(np.r_[0:10, 12:20] / SFREQ) == {10: 2}
    assert finder.find(np.r_[21:30] / SFREQ) == {0: 1}


def test_time_stamps_given_on_arrival_show_only_long_losses():
    stamps = np.repeat([0.1, 0.2, 0.3, 1.4, 1.5], 25)
    assert StampGaps(SFREQ).find(stamps) == {75: None}


@pytest.mark.parametrize(("step", "period"), [(1, 256), (2, 256), (1, 100), (1, 2**16)])
def test_a_brainflow_counter_of_any_step_and_wrap(step, period):
    counters = np.delete(np.arange(900.0) * step % period, [430, 431, 432])
    assert CounterGaps().find(counters) == {430: 3}


def test_a_loss_where_a_brainflow_counter_wraps():
    assert CounterGaps().find(np.delete(np.arange(900.0) % 256, 512)) == {512: None}


@pytest.mark.parametrize("per_packet", [2, 4, 16, 33])
@pytest.mark.parametrize("chunk", [7, 10_000])
def test_a_counter_repeated_within_a_packet_is_learnt(per_packet, chunk):
    counters = np.repeat(np.delete(np.arange(300.0) % 256, [40, 41]), per_packet)[1:]
    finder, found = CounterGaps(), {}
    for start in range(0, len(counters), chunk):
        found |= {start + at: n for at, n in finder.find(counters[start : start + chunk]).items()}
    assert found == {40 * per_packet - 1: 2 * per_packet}


def test_a_counter_that_never_rises_evenly_is_ignored():
    assert CounterGaps().find(np.cumsum(np.resize([1.0, 1, 2], 200)).repeat(4)) == {}


def test_a_muse_s_losses_count_from_its_first_packet_and_across_the_wrap():
    counters = np.repeat([65_530.0, 65_532, 65_533, 1, 0], 12)
    assert PacketGaps(12, 2**16).find(counters) == {12: 12, 36: 36, 48: None}


@pytest.mark.parametrize(
    "turn",
    [
        np.r_[0, np.repeat(np.arange(101.0, 201), 2)],  # firmware 2 starts with one plain sample
        np.r_[0, np.repeat(np.arange(1.0, 101), 2)],
        np.repeat(np.arange(100.0, 200), 2),
    ],
)
def test_a_ganglion_s_turn_is_no_loss_under_either_firmware(turn):
    at = len(turn) + len(turn) % 2 + 10
    assert PacketGaps(2, 100).find(np.delete(np.tile(turn, 3), [at, at + 1])) == {at: 2}


def test_a_lost_packet_shows_through_muse_lsl_s_wandering_stamps():
    wander = np.random.default_rng(0).uniform(-2, 2, 50).repeat(12)
    index = np.arange(600) + 36 * (np.arange(600) >= 240)
    assert StampGaps(256, jitter=8).find((index + wander) / 256) == {240: None}


def test_a_real_muse_lsl_recording_s_stamps_wander_by_less_than_is_allowed(data):
    path = data / "formats/muse-lsl/subjecta-relaxed-2.csv"
    stamps = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
    assert StampGaps(256, lsl._MUSE_LSL_JITTER).find(stamps) == {}
    assert StampGaps(256, lsl._MUSE_LSL_JITTER).find(np.delete(stamps, range(600, 612))) == {
        600: None
    }
