"""Outcomes without their zeros. Of many cells, each loses nothing on most paths."""

import numpy as np

from riskrun import Floats, Layout, Outcomes

_MANY_CELLS = 100
"""Fewer take little memory, and are not worth the time to unpack."""


class PackedOutcomes(Outcomes):
    """A bit for each path, and the losses that are not zero. Each use unpacks them afresh."""

    _bits: np.ndarray[tuple[int], np.dtype[np.uint8]]
    _values: Floats
    _paths: int

    def __init__(self, losses: Floats, layout: Layout | None = None) -> None:
        is_loss = losses != 0
        packed = {"_bits": np.packbits(is_loss), "_values": losses[is_loss], "_paths": len(losses)}
        vars(self).update(packed, layout=layout or Layout())

    @property
    def losses(self) -> Floats:
        losses = np.zeros(self._paths)
        is_loss = np.unpackbits(self._bits, count=self._paths).view(bool)
        losses[np.flatnonzero(is_loss)] = self._values
        return losses


def outcomes_for(cells: int) -> type[Outcomes]:
    """How a block keeps the paths of each of so many cells."""
    return PackedOutcomes if cells > _MANY_CELLS else Outcomes
