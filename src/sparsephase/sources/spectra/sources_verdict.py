"""Whether a fit is a recovery, decided from the data alone."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...fitting.error_bars import drift, jackknife, scatter
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import Residuals, residuals_of
from ...numerics.arrays import Array
from .lag_scan import FAINT, MOST
from .rival_sources import SAME_PLACE, best_and_rival
from .stepwise import ENOUGH, Task, is_resolved, is_sparse, with_best_terms

# A search can fit noise, or other sources' fringes, with sources of about the usual significance.
# In a true fit the typical source has at least this many times more.
_TYPICAL = 4.0
# Missing or misplaced sources leave a residual where the lags are. Noise is level, to this factor.
_LEVEL = 1.35
# With nearly all sources this many times significant, what is left is the instrument's.
_OVERWHELMING = 30.0
# A residual with this much speckle could hide many more sources.
SPECKLED = 0.1
# A source is minor below this share of the weakest other.
MINOR = 0.4
# The fringes' pace may drift by this share.
_STEADY = 0.1
# The reduced chi-square against stated errors that one source may leave, and that several may.
_CHI_SQUARE = (3.0, 25.0)
# Beyond the first of those, this share of the usual significance hints at another source.
_NEARLY = 0.7
RIVALLED = "another arrangement fits about as well"


@dataclass(frozen=True)
class JudgedModel:
    """`left_out` is the size, beside the strongest, of a minor source that was in doubt."""

    model: Model
    status: str
    message: str
    rival: Model | None = None
    refits: list[Model] = field(default_factory=list)
    iterations: int = 0
    strongest_lag: Array | None = None
    left_out: float = 0.0


def judge(model: Model, task: Task) -> JudgedModel:
    """Minor sources that are in doubt do not cost the user the others."""
    solution = _judge(model, task)
    model = solution.model
    if task.count or model.data.envelope is not None or without_minor(model) is model:
        return solution
    residuals = residuals_of(model)
    # Errors of calibration that baselines share can be fitted away, and leave a white residual.
    is_plain = residuals.is_white and model.data.variance is None
    is_clear = residuals.significances().min() > _TYPICAL * residuals.threshold
    if solution.status == "recovered" and (is_plain or is_clear):
        return solution
    fewer = judge_without_minor(model, task)
    return fewer if fewer.status == "recovered" else solution


def without_minor(model: Model) -> Model:
    """Without the weakest of a few sources, up to the first gap in their amplitudes."""
    amplitudes = np.sort(np.abs(model.values))
    gaps = np.flatnonzero(amplitudes[:-2] < MINOR * amplitudes[1:-1])
    if len(gaps) and len(model) <= MOST:
        return model.with_only(np.abs(model.values) > amplitudes[gaps[0]])
    return model


def judge_without_minor(model: Model, task: Task) -> JudgedModel:
    fewer, amplitudes = without_minor(model), np.sort(np.abs(model.values))[::-1]
    share = amplitudes[len(fewer)] / amplitudes[0]
    solution = judge(with_best_terms(fit(fewer, task.deadline), task), task)
    return replace(solution, left_out=float(share))


def _judge(model: Model, task: Task) -> JudgedModel:
    if len(model) == 1:
        doubt = _doubt_about_one(model, task)
        return JudgedModel(
            model,
            "failed" if doubt else "recovered",
            doubt or "no fringes stand out of the noise: this is one source, or unresolved ones",
        )
    if task.count and len(model) != task.count:
        return JudgedModel(
            model, "failed", f"{len(model)} sources stand out, not the stated {task.count}"
        )
    refits = []
    if len(model) <= MOST or model.is_lattice:
        if doubt := _doubt_about_few(model, task):
            return JudgedModel(model, "failed", doubt)
        model, rival = best_and_rival(model, task)
        if rival:
            return JudgedModel(model, "ambiguous", RIVALLED, rival)
        refits = jackknife(model, task.deadline)
        if residuals_of(model).fringes_across(scatter(refits)[0]).max() > SAME_PLACE:
            return JudgedModel(
                model, "failed", "the sources move when parts of the data are left out"
            )
    if drift(model) > _STEADY:
        message = f"the fringes' pace drifts by {drift(model):.0%}, so no one separation holds"
        return JudgedModel(model, "ambiguous", message, None, refits)
    if model.data.variance is not None and model.reduced_chi_square > _CHI_SQUARE[1]:
        return JudgedModel(model, "failed", _beyond_errors(model))
    if _may_lack_one(model, task):
        return JudgedModel(
            model, "ambiguous", f"{_beyond_errors(model)}: one may be missing", None, refits
        )
    if residuals_of(model).is_white:
        return JudgedModel(
            model, "recovered", "the sources explain the data down to the noise", None, refits
        )
    message = "each source stands clear of what is left, though that is more than noise"
    return JudgedModel(model, "recovered", message, None, refits)


def _doubt_about_one(model: Model, task: Task) -> str:
    residuals, has_errors = residuals_of(model), model.data.variance is not None
    if (task.count or 1) > 1:
        return f"no fringes stand out of what is left, as those of {task.count} sources would"
    if has_errors and model.reduced_chi_square > _CHI_SQUARE[0]:
        return _beyond_errors(model)
    if residuals.speckle > 5 * SPECKLED:
        return "the data is speckled, by many sources or by noise, but no sources were found"
    is_plain = residuals.is_white and _unevenness(residuals) < _LEVEL
    if not (is_plain or (has_errors and model.reduced_chi_square < _CHI_SQUARE[0] / 2)):
        return "one source leaves more than noise, but no pair explains it"
    if not task.count and not is_resolved(model):
        return "the envelope may itself be a few slow fringes: give it, if it is known"
    return ""


def _beyond_errors(model: Model) -> str:
    sources = "one source leaves" if len(model) == 1 else f"{len(model)} sources leave"
    return f"{sources} a reduced chi-square of {model.reduced_chi_square:.3g} by the stated errors"


def _doubt_about_few(model: Model, task: Task) -> str:
    residuals = residuals_of(model)
    if not is_sparse(model):
        return f"{len(model)} sources are too many for so few fringes: they could fit any curve"
    if len(model) == 2 and not is_resolved(model):
        return "these fringes cannot be told from the envelope: give that, if it is known"
    if residuals.explained < ENOUGH:
        return f"{len(model)} sources explain only {residuals.explained:.0%} of the fringes"
    if (
        residuals.speckle > SPECKLED
        and residuals.significances().min() < _TYPICAL * residuals.threshold
    ):
        return "the strongest fringes are too faint to tell a few sources from part of many"
    return ""


def doubt_about_many(model: Model) -> str:
    """Why the result of a search is no recovery ("" if it may be one)."""
    if len(model) < 3:
        return "no set of sources explains the data"
    residuals, closest = residuals_of(model), f"the closest fit, of {len(model)} sources,"
    significances = residuals.significances() / residuals.threshold
    if np.median(significances) < _TYPICAL or not is_sparse(model):
        return f"{closest} is no better than a search finds by chance"
    if np.quantile(significances, 0.1) < _OVERWHELMING and _unevenness(residuals) > _LEVEL:
        return f"{closest} leaves fringes unexplained"
    return ""


def is_fading(model: Model) -> bool:
    """Whether sources on a line trail off into faint ones, as reflecting a root makes them do."""
    faint = np.abs(model.values) < FAINT * np.abs(model.values).max()
    return bool(model.positions.shape[1] == 1 and faint.sum() > max(2, len(model) / 4))


def _may_lack_one(model: Model, task: Task) -> bool:
    """Few baselines spread a missing source over all lags, where it passes for noise. Only stated
    errors then show it, together with a source that nearly stands out."""
    if task.count or model.data.variance is None or model.positions.shape[1] == 1:
        return False
    residuals = residuals_of(model)
    nearest = residuals.candidates(1, task.positive)[2].max(initial=0)
    is_near = nearest > _NEARLY * residuals.threshold
    return bool(is_near and model.reduced_chi_square > _CHI_SQUARE[0])


def _unevenness(residuals: Residuals) -> float:
    """The level of the residual at the sources' own lags, beside that at the longest."""
    (lengths, levels), model = residuals.rings, residuals.model
    reach = np.linalg.norm(
        residuals.waves.wrapped(model.positions - model.positions[0]), axis=1
    ).max()
    reach = min(reach or np.inf, 0.6 * lengths.max())
    own = (lengths > reach / 6) & (lengths <= reach)
    longest = levels[lengths > 0.6 * lengths.max()].mean()
    # A ring's level is only as sure as it is wide.
    return (
        float(levels[own].mean() / (longest + 1e-30) / (1 + 4 / reach**0.5)) if own.any() else 1.0
    )
