"""A set of integers whose memory and time depend on its size, and not on its largest member."""

import numpy as np

from .arrays import Array, dense

# A table of all integers up to the largest member answers several times faster than a binary
# search. It is kept if it has at most this many entries for each member.
_MAX_ENTRIES_PER_MEMBER = 64


class IntegerSet:
    """A set of non-negative integers, made from its `members`: an ascending array of them."""

    def __init__(self, members: Array) -> None:
        self.members = members
        self.largest = int(members[-1]) if len(members) else -1
        self._table = None
        if self.largest <= _MAX_ENTRIES_PER_MEMBER * len(members):
            # The last entry is false, and stands for all larger integers.
            self._table = dense(members, np.ones(len(members), bool), self.largest + 2)

    def __len__(self) -> int:
        return len(self.members)

    def holds(self, integers: Array) -> Array:
        """Return whether each of these non-negative `integers`, of any shape, is a member."""
        if self._table is not None:
            return self._table.take(integers, mode="clip")
        return self.members.take(self.members.searchsorted(integers), mode="clip") == integers
