"""`sparsephase simulate --molecule`."""

from argparse import Namespace
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...formats.crystals.writing import hkl_text, instructions
from ...formats.files import atomic
from ...numerics.checks import check_count
from ...signals import molecules
from ..outputs import check_output

_MOST_ATOMS = 500


def run(arguments: Namespace) -> int:
    output = "example.hkl" if arguments.output == "example.csv" else arguments.output
    ins, truth = (
        Path(output).with_suffix(".ins"),
        arguments.truth or str(Path(output).with_suffix(".truth.cif")),
    )
    check_output(output, (".hkl",), truth)
    check_output(truth, (".cif",), output)
    check_count("--seed", arguments.seed)
    if not (3 <= arguments.k <= _MOST_ATOMS and 0.5 <= arguments.resolution <= 3):
        raise ValueError(
            f"a molecule has 3 to {_MOST_ATOMS} atoms, and a --resolution of 0.5 to 3 Å"
        )
    rng = np.random.default_rng(arguments.seed)
    molecule = molecules.molecule(rng, arguments.k, arguments.molecule)
    found = molecules.reflections_of(rng, molecule, arguments.resolution)
    counts = Counter(sorted(site.element.name for site in molecule.get_all_unit_cell_sites()))
    cards = instructions(found, found.space_group, dict(counts), "a simulated molecule")
    assert found.sigma is not None
    molecule.name = "truth"
    texts = {
        output: hkl_text(found.hkl, found.intensity, found.sigma),
        ins: "\n".join([*cards, "HKLF 4", "END", ""]),
        truth: molecule.make_cif_block().as_string(),
    }
    with ExitStack() as drafts:
        for path, text in texts.items():
            drafts.enter_context(atomic(path)).write_text(text, "ascii")
    print(f"wrote {output}, {ins} and the true molecule, {truth}")
    return 0
