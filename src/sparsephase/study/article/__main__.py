"""Renew the numbers that the README and the manual quote. `make article` ends with this."""

import json
import sys

from .building import NUMBERS
from .quotations import misquotations, renew_quotations

if __name__ == "__main__":
    numbers = json.loads(NUMBERS.read_text("utf-8"))["numbers"]
    renew_quotations(numbers)
    sys.exit("\n".join(misquotations(numbers)) or None)
