"""The PiEEG's converter, Texas Instruments' ADS1299 (data sheet SBAS499C), and its relay.

A relay owns the SPI bus for a host. The host sends the chip's number, a length and that many
bytes, and gets back as many as the chip returned. `FOLLOW` in place of a chip's number makes the
relay send a packet for each conversion, as in `framing`, until the next request.

The relay's process imports this module, so it stays free of NumPy.
"""

SFREQ = 250.0
N_CHANNELS = 8
GAINS = (1, 2, 4, 6, 8, 12, 24)
DEFAULT_GAIN = 1  # as in the vendor's scripts

WAKEUP, RESET, START, STOP, RDATAC, SDATAC = 0x02, 0x06, 0x08, 0x0A, 0x10, 0x11
READ_REGISTERS, WRITE_REGISTERS = 0x20, 0x40
N_REGISTERS = 0x18
ID, CONFIG1, CONFIG3, CH1SET, GPIO = 0x00, 0x01, 0x03, 0x05, 0x14

# A conversion is a status word and the channels, each 24 bits. With lead-off detection off, the
# status word always begins so.
FRAME_SIZE = 3 + 3 * N_CHANNELS
STATUS = b"\xc0\x00"

FOLLOW = 0xFF


def rail(gain: int) -> float:
    """Full scale in µV. The codes span -VREF / gain to +VREF / gain, and VREF is 4.5 V."""
    return 4.5e6 / gain


def registers(gain: int) -> dict[int, int]:
    """What to write where: the vendor's settings, which suit the shield's wiring, at `gain`."""
    return {
        GPIO: 0x80,  # outputs, so that they do not float
        CONFIG1: 0x96,  # 250 Hz
        0x02: 0xD4,  # the test signal, which no channel is switched to
        CONFIG3: 0xFF,  # the internal reference and the bias amplifier on
        0x04: 0x00,  # lead-off: the weakest current, ...
        **dict.fromkeys(range(0x0D, 0x12), 0x00),  # ... on no input; and none drives the bias
        0x15: 0x20,  # SRB1 is every channel's reference
        0x17: 0x00,  # continuous conversion
        **dict.fromkeys(range(CH1SET, CH1SET + N_CHANNELS), GAINS.index(gain) << 4),
    }


def writable_bits(register: int) -> int:
    """The bits that read back as written. The others report the state of a pin."""
    return {CONFIG3: 0xFE, GPIO: 0x0F}.get(register, 0xFF)


def packet_size(n_chips: int) -> int:
    """The length of a relay's packet."""
    return 3 + 3 * N_CHANNELS * n_chips


def packet(count: int, frames: list[bytes]) -> bytes:
    """A relay's packet for conversion number `count`, from each chip's frame."""
    return bytes([0xA0, count % 256]) + b"".join(frame[3:] for frame in frames) + b"\xc0"


def take_request(buffer: bytearray) -> tuple[int, bytes] | None:
    """Remove a whole request from the start of `buffer`; return its chip and its bytes."""
    if len(buffer) < 2 or len(buffer) < 2 + buffer[1]:
        return None
    chip, data = buffer[0], bytes(buffer[2 : 2 + buffer[1]])
    del buffer[: 2 + len(data)]
    return chip, data
