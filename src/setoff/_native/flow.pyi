import numpy as np
from numpy.typing import NDArray

def best_flow(
    nodes: int,
    tails: NDArray[np.uint32],
    heads: NDArray[np.uint32],
    capacities: NDArray[np.int64],
    gains: NDArray[np.int32] | None,
    supplies: NDArray[np.int64] | None,
) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None: ...
def fund_segments(
    nodes: int,
    tails: NDArray[np.uint32],
    heads: NDArray[np.uint32],
    capacities: NDArray[np.int64],
    max_phases: int | None,
) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None: ...
def strong_components(
    nodes: int, tails: NDArray[np.uint32], heads: NDArray[np.uint32]
) -> NDArray[np.int64]: ...
