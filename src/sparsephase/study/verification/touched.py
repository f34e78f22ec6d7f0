"""Name the experiments that a change touches, although a sample may have shown it in only one."""

from ..planning.experiments import Experiment
from ..running.fingerprint import package_files
from ..tables.scores import score


def touched_experiments(
    differing: list[tuple[str, str]], defined: dict[str, Experiment], published_code: dict[str, str]
) -> list[str]:
    """Return the experiments that share the code behind the `differing` (experiment, curve) pairs.

    Those are the ones with the same method, and the ones that run a suspect file. A file is suspect
    if a differing curve runs it, and its digest is not the one in `published_code`. Where a curve
    runs no such file but the scores do, every experiment is touched.
    """
    now = package_files(score.__module__)
    changed = {name for name in now if published_code.get(name, now[name]) != now[name]}
    curves = [(name, curve) for name, experiment in defined.items() for curve in experiment.curves]
    found = [curve for name, curve in curves if (name, curve.label) in differing]
    if changed and any(changed.isdisjoint(curve.recipe.package) for curve in found):
        return list(defined)
    suspects = {name for curve in found for name in changed & curve.recipe.package.keys()}
    methods = {curve.method.name for curve in found}
    return [
        name
        for name, curve in curves
        if curve.method.name in methods or suspects & curve.recipe.package.keys()
    ]
