from typing import NewType

Decoder = NewType("Decoder", object)

def start(daisy: bool, gain: int, /) -> Decoder: ...
def feed(
    decoder: Decoder, data: bytes, final: bool, /
) -> list[tuple[tuple[int, int], bytearray, int | None]]: ...
