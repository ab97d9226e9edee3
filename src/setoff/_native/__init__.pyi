import numpy as np
from numpy.typing import NDArray

from . import flow as flow
from . import proofs as proofs
from . import tree as tree

class Annealer:
    def __init__(
        self,
        values: list[float],
        chosen: list[bool],
        cells: list[NDArray[np.int64]],
        ranges: list[NDArray[np.int64]],
        penalties: list[float],
    ) -> None: ...
    def run(self, temperature: float, sweeps: int) -> bool: ...
    def choice(self) -> NDArray[np.bool_]: ...
