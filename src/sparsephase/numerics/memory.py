"""The memory that this process may really use, so that a job that cannot fit is refused at once.

The file readers, `locate` and `solve_crystal` call `check_memory` with an estimate of what they are
about to allocate. A container or a cluster job may have far less than its machine has.
"""

import os
import resource
from contextlib import suppress
from pathlib import Path

# A need below this is let through unchecked, which spares small jobs the reading of system files.
_UNCHECKED_BYTES = 10**8


def usable_memory(root: Path = Path("/")) -> float:
    """Return the least, in bytes, of physical memory, cgroup limits and what `ulimit -v` leaves.

    `root` is the folder that holds proc/ and sys/, which a test can replace.
    """
    page = os.sysconf("SC_PAGE_SIZE")
    limits, mapped = [page * os.sysconf("SC_PHYS_PAGES")], 0
    with suppress(OSError):
        mapped = page * int((root / "proc/self/statm").read_text().split()[0])
    if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(allowed - mapped)
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            # Version 1 of cgroups names its controllers, and version 2 leaves that field empty.
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    place = root / "sys/fs/cgroup" / controllers / folder.relative_to("/") / name
                    limits.append(int(place.read_text()))
    return min(limits)


def check_memory(needed: float, what: str) -> None:
    """Raise `ValueError` if `needed` bytes exceed the usable memory. `what` starts the message."""
    if needed > _UNCHECKED_BYTES and needed > (usable := usable_memory()):
        sizes = (
            f"about {needed / 1e9:.2g} GB of memory, and this process may use {usable / 1e9:.2g}"
        )
        raise ValueError(f"{what} needs {sizes}")
