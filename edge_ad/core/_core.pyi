from typing import NewType

import numpy as np
from numpy.typing import NDArray

Network = NewType("Network", object)

def paths() -> list[str]: ...
def open_network(plan: bytes, path: str, /) -> Network: ...
def run_network(
    network: Network, inputs: NDArray[np.int8], outputs: NDArray[np.int8], /
) -> None: ...
