import numpy as np
from numpy.typing import NDArray

def paths() -> tuple[str, ...]: ...
def fill(
    samples: NDArray[np.float64],
    filters: NDArray[np.float32],
    out: NDArray[np.float32],
    window: int,
    hop: int,
    order: int,
    delay: int,
    path: str,
    /,
) -> None: ...
