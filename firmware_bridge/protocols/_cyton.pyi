from typing import NewType

import numpy as np

from firmware_bridge.block import Block

Decoder = NewType("Decoder", object)

def start(daisy: bool, gain: int, array: type[np.ndarray], block: type[Block], /) -> Decoder: ...
def feed(decoder: Decoder, data: bytes, final: bool, /) -> list[Block]: ...
