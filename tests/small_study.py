"""Experiments small enough for a test to publish."""

GESPAR = {"method": "gespar", "told": ["sparsity"], "options": {"swaps": 50}}
EXPERIMENTS = {
    "first": {
        "tolerance": 1e-3,
        "grid": [{"n": 300, "k": [6, 20]}],
        "curves": {"TSPR": {"method": "tspr"}, "GESPAR": GESPAR},
    },
    "again": {"uses": "first"},
    "second": {
        "grid": [{"n": 256, "width": 16, "k": 4, "values": "positive"}],
        "curves": {"auto": {"method": "auto"}},
        "figure": {"kind": "image"},
    },
}
