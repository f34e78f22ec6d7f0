"""A limit on wall-clock time, which long loops look at between their steps."""

import math
import time
from dataclasses import dataclass

from .checks import check_level


@dataclass(frozen=True)
class Deadline:
    at: float = math.inf

    @classmethod
    def after(cls, time_limit: float | None) -> "Deadline":
        if time_limit is None or time_limit == math.inf:
            return cls()
        check_level("time_limit", time_limit)
        if not time_limit:
            raise ValueError("time_limit must be above 0")
        return cls(time.monotonic() + time_limit)

    @property
    def left(self) -> float:
        return self.at - time.monotonic()

    @property
    def passed(self) -> bool:
        return self.left <= 0


NEVER = Deadline()
