"""The C decoder of a Cyton's bytes, held to the Python one call by call and bit for bit."""

import itertools
import random
import sys
import weakref

import numpy as np
import pytest
from bridge.rig import gaps, joined, ramp

from firmware_bridge.protocols import cyton
from firmware_bridge.protocols.cyton import CytonDecoder, CytonEncoder, ReferenceDecoder

pytestmark = pytest.mark.skipif(not cyton.COMPILED, reason="needs the C decoder")

FAULTS = ("jump", "junk", "cut", "frame", "twin")
CONFUSING = b"\xa0\xa0\xc0\xcf\xd0\xbf\x00\x01\x02\xff"


def some_bytes(rng, count, counter):
    """Often bytes that could pass for a header, a footer or a counter near this one."""
    near = bytes([counter % 256, (counter + 1) % 256])
    alphabet = rng.choice([CONFUSING + near, b"\xa0\xc0" + near, b"\0", range(256)])
    return bytes(rng.choices(alphabet, k=count))


def damaged_stream(rng):
    """Packets that are lost, repeated, restarted, cut short, imitated and set apart by junk."""
    stream, counter = bytearray(), rng.choice([0, 1, 240, rng.randrange(256)])
    fault_rate = rng.choice([0.03, 0.3, 0.9])
    for _ in range(rng.randrange(80)):
        fault = rng.choice(FAULTS) if rng.random() < fault_rate else None
        if fault == "jump":
            near_wrap = -rng.randrange(10)
            counter = rng.choice([0, near_wrap, counter + rng.randint(-2, 8), rng.randrange(256)])
        footer = 0xC0 + rng.randrange(16)
        packet = bytearray([0xA0, counter % 256, *some_bytes(rng, 30, counter), footer])
        if fault == "junk":
            packet += some_bytes(rng, rng.randrange(rng.choice([4, 140])), counter)
        elif fault == "cut":
            del packet[rng.randrange(33) :]
        elif fault == "frame":
            packet[rng.choice([0, 1, 32])] = rng.choice(CONFUSING)
        elif fault == "twin":
            packet += some_bytes(rng, rng.choice([0, 1, rng.randint(126, 134)]), counter)
            counter -= rng.randrange(2)
        stream += packet
        counter += 1
    return bytes(stream)


def assert_alike(stream, rng, **settings):
    """Feed both decoders the same random chunks, now and then as final. Returns all the blocks."""
    compiled, reference = CytonDecoder(**settings), ReferenceDecoder(**settings)
    longest, at, blocks = rng.choice([5, 70, 700, 7000]), 0, []
    while at <= len(stream):
        end = at + rng.randrange(longest)
        final = end > len(stream) or rng.random() < longest / 20_000
        got, wanted = (each.feed(stream[at:end], final=final) for each in (compiled, reference))
        assert bool(got) == bool(wanted)
        if got:
            assert gaps(got) == gaps(wanted)
            assert joined(got).tobytes() == joined(wanted).tobytes()
        at = end
        blocks += got
    return blocks


@pytest.mark.parametrize("daisy", [False, True])
def test_damaged_streams(daisy):
    blocks = []
    for seed in range(300):
        rng = random.Random(2 * seed + daisy)
        blocks += assert_alike(damaged_stream(rng), rng, daisy=daisy, gain=rng.choice(cyton.GAINS))
    assert {None, 0, 1, 2} < {block.missing for block in blocks}


@pytest.mark.parametrize("daisy", [False, True])
def test_a_real_board_s_bytes_from_every_start(data, daisy):
    captures = sorted(data.glob("formats/txopenbci/stream_*.raw"))
    stream = b"".join(path.read_bytes() for path in captures * 2)
    for start in range(66):
        assert assert_alike(stream[start:], random.Random(start), daisy=daisy)


@pytest.mark.parametrize("first", [0, 9, 255])
def test_neighbours_count_up_to_the_same_distance(first):
    def packet(counter, value):
        return bytes([0xA0, counter % 256, *[value] * 30, 0xC0])

    for distance, lead, step in itertools.product(range(125, 136), [0, 3], [0, 1]):
        before = b"".join(packet(first - lead + n, 1) for n in range(lead))
        stream = before + packet(first, 2) + bytes(distance) + packet(first + step, 1) + bytes(200)
        assert_alike(stream, random.Random(distance), daisy=False)


@pytest.mark.parametrize(("daisy", "shape"), [(False, (8, 2000)), (True, (16, 1000))])
def test_an_unbroken_stream_is_one_ordinary_array(daisy, shape):
    stream = CytonEncoder(daisy=daisy).encode(ramp(shape[0], 2000)).tobytes()
    (block,) = CytonDecoder(daisy=daisy).feed(bytearray(stream), final=True)
    assert (block.samples.shape, block.samples.dtype) == (shape, np.float64)
    assert block.samples.flags.carray  # contiguous, aligned and writable


def test_a_block_is_freed_with_its_last_reference():
    stream = CytonEncoder(daisy=False).encode(ramp(8, 10)).tobytes()
    (block,) = CytonDecoder(daisy=False).feed(stream)
    array, values = weakref.ref(block.samples), block.samples.base
    del block
    assert array() is None
    alone = bytearray()
    assert sys.getrefcount(values) == sys.getrefcount(alone)
