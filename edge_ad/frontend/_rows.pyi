import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Taps = NDArray[np.void]

def survey(
    rows: NDArray[np.float64], piece: int, centred: _Floats, findings: _Floats, /
) -> None: ...
def medians(matrices: _Floats, shape: tuple[int, ...], out: _Floats, /) -> None: ...
def reorder(taps: _Taps, length: int, /) -> None: ...
def transform(
    plan: tuple[NDArray[np.complex64], _Taps, _Taps, bool], rows: _Floats, out: _Floats, /
) -> None: ...
