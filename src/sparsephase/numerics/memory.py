"""The memory that this process may really use, so that a job that cannot fit is refused at once."""

import os
import resource
from contextlib import suppress
from pathlib import Path

# Less than this is not worth a look.
_TRIFLE = 10**8


def usable_memory(root: Path = Path("/")) -> float:
    """In bytes: the least of the machine's, its control groups', and what `ulimit -v` leaves."""
    page = os.sysconf("SC_PAGE_SIZE")
    limits, mapped = [page * os.sysconf("SC_PHYS_PAGES")], 0
    with suppress(OSError):
        mapped = page * int((root / "proc/self/statm").read_text().split()[0])
    if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(allowed - mapped)
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, kinds, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if kinds else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    place = root / "sys/fs/cgroup" / kinds / folder.relative_to("/") / name
                    limits.append(int(place.read_text()))
    return min(limits)


def check_memory(needed: float, what: str) -> None:
    if needed > _TRIFLE and needed > (usable := usable_memory()):
        sizes = (
            f"about {needed / 1e9:.2g} GB of memory, and this process may use {usable / 1e9:.2g}"
        )
        raise ValueError(f"{what} needs {sizes}")
