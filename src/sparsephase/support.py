"""The steps of TSPR's support recovery, for notebooks: see `paper/support.py`."""

from .paper.support import *  # noqa: F403
