from unittest import mock

import numpy as np
import pytest
from bridge.rig import decode, gaps, joined, ramp
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.protocols import cyton, freeeeg, text
from firmware_bridge.protocols.cyton import CytonDecoder, CytonEncoder
from firmware_bridge.protocols.freeeeg import FreeEegDecoder, FreeEegEncoder
from firmware_bridge.protocols.text import TextDecoder

STEP = 4.5e6 / 24 / (2**23 - 1)


@pytest.fixture(params=[True, False], ids=["c", "python"], scope="module")
def _either_decoder(request):
    if request.param and not cyton.COMPILED:
        pytest.skip("needs the C decoder")
    with mock.patch.object(cyton, "COMPILED", request.param):
        yield


both_decoders = pytest.mark.usefixtures("_either_decoder")


def packet(counter, values, filler=6, footer=0xC0):
    """Built from the protocol's description, without the encoders."""
    body = b"".join(int(value).to_bytes(3, "big", signed=True) for value in values)
    return bytes([0xA0, counter % 256]) + body + bytes(filler) + bytes([footer])


def numbered(numbers):
    """Cyton packets in which every value is 1000 + the packet's number."""
    return [packet(number, [1000 + number] * 8) for number in numbers]


def numbers_of(blocks):
    return np.rint(joined(blocks) / STEP).astype(int) - 1000


def decode_cyton(packets, *, daisy=False, chunk=None):
    return decode(CytonDecoder(daisy=daisy), b"".join(packets), chunk)


@both_decoders
def test_values_are_signed_big_endian_and_scaled_by_the_gain():
    data = packet(1, [0x137029, 0xFA7D00 - 2**24, 2**23 - 1, -(2**23), 0, 1, -1, 0])
    data += packet(2, [1] * 8)
    first = joined(decode(CytonDecoder(daisy=False), data))[:, 0]
    np.testing.assert_allclose(first[:4], [28473.82, -8073.81, 187500, -187500.02], atol=0.005)
    np.testing.assert_allclose(
        joined(decode(CytonDecoder(daisy=False, gain=6), data))[:, 0], 4 * first
    )


@both_decoders
@pytest.mark.parametrize(("name", "n_times"), [("16samples", 16), ("with_bad_end", 73)])
@pytest.mark.parametrize("chunk", [1, 50, None])
def test_a_real_board_s_bytes(data, name, n_times, chunk):
    capture = (data / f"formats/txopenbci/stream_{name}.raw").read_bytes()
    blocks = decode(CytonDecoder(daisy=False), capture, chunk)
    expected = [
        [int.from_bytes(capture[at : at + 3], "big", signed=True) for at in range(p + 2, p + 26, 3)]
        for p in range(0, 33 * n_times, 33)
    ]
    np.testing.assert_allclose(joined(blocks).T, np.array(expected) * STEP)
    assert joined(blocks)[0, 0] == pytest.approx(28473.82, abs=0.005)
    assert not gaps(blocks)


@both_decoders
@pytest.mark.parametrize("footer", range(0xC0, 0xC7))
def test_every_footer_carries_the_same_samples(footer):
    blocks = decode_cyton(packet(n, [1000 + n] * 8, footer=footer) for n in range(300))
    assert numbers_of(blocks)[0].tolist() == list(range(300))


@both_decoders
@pytest.mark.parametrize("cut", range(33))
def test_header_and_footer_bytes_inside_data_do_not_shift_the_frame(cut):
    values = [0xA0C0A0 - 2**24, 0xC0A0C0 - 2**24] * 4
    stream = b"".join(packet(n, values) for n in range(300))[cut:]
    blocks = decode(CytonDecoder(daisy=False), stream, cut + 1)
    expected = np.tile(np.array(values)[:, None] * STEP, 300 - bool(cut))
    np.testing.assert_allclose(joined(blocks), expected)


@both_decoders
@pytest.mark.parametrize("every", [1, 2, 10])
@pytest.mark.parametrize("daisy", [False, True])
def test_junk_between_packets_changes_nothing(every, daisy):
    rng = np.random.default_rng(every)
    clean = numbered(range(1000))
    junk = [b"\xa0\xc0" + rng.bytes(rng.integers(40)) for _ in clean]
    dirty = [p + junk[i] * (i % every == 0) for i, p in enumerate(clean)]
    blocks = decode_cyton(dirty, daisy=daisy, chunk=100)
    np.testing.assert_array_equal(joined(blocks), joined(decode_cyton(clean, daisy=daisy)))
    assert not gaps(blocks)


@both_decoders
@pytest.mark.parametrize("kept", range(1, 33))
def test_a_packet_cut_short_is_a_loss_even_when_a_footer_falls_in_place(kept):
    value = 0xC0C0C0 - 2**24
    packets = [packet(n, [value] * 8) for n in range(40)]
    packets[20] = packets[20][:kept]
    blocks = decode_cyton(packets)
    assert gaps(blocks) == {20: 1}
    np.testing.assert_allclose(joined(blocks), value * STEP)


@both_decoders
@pytest.mark.parametrize(("start", "count"), [(50, 1), (50, 200), (254, 2), (250, 20)])
def test_the_counter_counts_lost_packets(start, count):
    decoder = CytonDecoder(daisy=False)
    packets = numbered(n for n in range(600) if not start <= n < start + count)
    assert gaps(decode(decoder, b"".join(packets))) == {start: count}


@both_decoders
@pytest.mark.parametrize("before", [100, 253, 256])
def test_a_restart_is_a_break_and_its_blank_packet_is_dropped(before):
    blocks = decode_cyton([*numbered(range(before)), packet(0, [0] * 8), *numbered(range(1, 20))])
    assert gaps(blocks) == {before: None}
    assert numbers_of(blocks)[0, before:].tolist() == list(range(1, 20))


@both_decoders
def test_a_board_with_every_channel_off_is_not_restarting():
    assert not gaps(decode_cyton(packet(n, [0] * 8) for n in range(600)))


@both_decoders
@given(st.sets(st.integers(8, 590), max_size=60), st.integers(1, 400))
def test_daisy_halves_pair_by_counter_whatever_is_lost(lost, chunk):
    blocks = decode_cyton(numbered(n for n in range(601) if n not in lost), daisy=True, chunk=chunk)
    numbers = numbers_of(blocks)
    whole = [n for n in range(3, 600, 2) if not {n, n + 1} & lost]
    assert (numbers[:8] == whole).all()
    assert (numbers[8:] == numbers[:8] + 1).all()
    steps = enumerate(np.diff(whole) // 2 - 1, start=1)
    assert gaps(blocks) == {index: step for index, step in steps if step}


def test_the_daisy_encoder_averages_and_alternates_as_the_firmware_does():
    packets = CytonEncoder(daisy=True).encode(np.outer(np.arange(1, 17), [-10, -21, -30]) * STEP)
    first = [int.from_bytes(bytes(p[2:5]), "big", signed=True) for p in packets]
    assert packets[:, 1].tolist() == [0, 1, 2, 3, 4, 5]
    assert first == [0, -5, -90, -10, -139, -25]


@pytest.mark.parametrize("filler", [0, 6, 7])
def test_freeeeg_packet_size_is_measured(filler):
    stream = b"".join(packet(n, range(n, n + 32), filler) for n in range(600) if n != 300)
    blocks = decode(FreeEegDecoder(), stream[40:], 999)
    counts = np.add.outer(np.arange(32), [n for n in range(1, 600) if n != 300])
    np.testing.assert_allclose(joined(blocks), counts * 0.0372529, rtol=1e-6)
    assert gaps(blocks) == {299: 1}


@both_decoders
def test_one_board_s_bytes_are_not_taken_for_the_other_s():
    noise = np.random.default_rng(0).normal(size=(32, 1000)) * 100
    assert not decode(FreeEegDecoder(), CytonEncoder(daisy=False).encode(noise[:8]).tobytes())
    assert not decode(CytonDecoder(daisy=False), FreeEegEncoder().encode(noise).tobytes())


@pytest.mark.parametrize(
    "line",
    [b"1.5,-2,3e1", b"1.5, -2, 30,", b"1.5 -2  30", b"1.5\t-2\t30", b"1,5;-2;30", b"1,5\t-2\t30"],
)
@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_text_separators(line, end):
    blocks = decode(TextDecoder(3), b"7,8,9" + end + (line + end) * 3 + b"1,2,3")
    assert joined(blocks).T.tolist() == [[1.5, -2, 30]] * 3


def test_a_text_line_that_does_not_fit_is_a_lost_sample():
    decoder = TextDecoder(2, scale=1000)
    blocks = decode(decoder, b"\na,b\n1,2\n# note\n3,4\n5\n6,7\n8,91,2\n3,4\n1_0,2\n5,6\n")
    assert joined(blocks)[0].tolist() == [1000, 3000, 6000, 3000, 5000]
    assert gaps(blocks) == {2: 1, 3: 2, 4: 1}


def test_an_endless_line_is_a_break_and_is_not_kept():
    decoder = TextDecoder(2)
    blocks = decode(decoder, b"\n1,2\n3," + b"0" * 50 * text.MAX_LINE_BYTES, 4096)
    assert len(decoder._partial) <= text.MAX_LINE_BYTES + 1
    assert gaps(blocks + decoder.feed(b"\n5,6\n")) == {1: None}


BOARDS = {
    "cyton": (lambda: CytonDecoder(daisy=False), CytonEncoder(daisy=False).encode(ramp(8, 90))),
    "daisy": (lambda: CytonDecoder(daisy=True), CytonEncoder(daisy=True).encode(ramp(16, 90))),
    "freeeeg": (FreeEegDecoder, FreeEegEncoder().encode(ramp(32, 40))),
    "text": (lambda: TextDecoder(3), text.encode_lines(ramp(3, 120))),
}
NASTY = st.lists(st.sampled_from(b"\xa0\xc0\0\x01\xff\n\r\t ,;.#-e19"), max_size=9).map(bytes)
EDITS = st.tuples(st.integers(0, 3000), st.integers(0, 120), NASTY | st.binary(max_size=80))


@both_decoders
@pytest.mark.parametrize("board", BOARDS)
@given(edits=st.lists(EDITS, max_size=12), chunk=st.integers(1, 300))
def test_damaged_bytes_decode_alike_in_any_chunks(board, edits, chunk):
    make, packets = BOARDS[board]
    stream = bytearray(b"".join(map(bytes, packets)))
    for at, removed, inserted in edits:
        stream[at : at + removed] = inserted
    whole, pieces = decode(make(), bytes(stream)), decode(make(), bytes(stream), chunk)
    assert gaps(whole) == gaps(pieces)
    assert all(missing is None or missing > 0 for missing in gaps(whole).values())
    assert bool(whole) == bool(pieces)
    if whole:
        np.testing.assert_array_equal(joined(whole), joined(pieces))


def test_encoders_clip_at_the_rails_and_never_wrap():
    samples = np.tile([1e9, -1e9, np.nan, np.inf, 1.0], (32, 1))
    decoded = joined(decode(FreeEegDecoder(), FreeEegEncoder().encode(samples).tobytes()))
    np.testing.assert_allclose(decoded[0, :4] / freeeeg.rail(), [1, -1, 1, 1], rtol=1e-6)
    assert cyton.rail() == 187_500
