"""The paper's checkable statements, in its order, each with the readings that test it.

claim_measures.py computes the numbers, and verdicts.py has the rule that judges them.
"""

from functools import partial

import numpy as np

from .claim_measures import (
    WITH_SDP,
    WITH_SHORTCUT,
    gap_between_support_models,
    gap_to,
    half_point_over_n,
    mean_seconds,
    ratio_to,
    reach_exponent,
    success,
    success_after_rise,
    time_exponent,
    unique_if_aperiodic,
    unique_if_periodic,
    worst_error_over_bound,
)
from .verdicts import Claim, Reading

# The accepted ranges that stand for the paper's words.
_NEARLY_ALWAYS = (0.9, 1.0)
_HARDLY_EVER = (0.0, 0.1)
_ON_PAR = (0.8, 1.25)
_BETTER = (1.0, np.inf)

_UNRESTRICTED = "This is with t unrestricted."
_OTHER_MACHINE = "Our code and our machine are not the authors'."
_AFTER_A_RISE = "success at the largest n, after a rise"
_RATIO = "TSPR's 50% point over the other's"
# GESPAR without hints is at or below one half over the paper's whole range, so it has no 50% point.
_GAP = "TSPR's mean success less the other's"

# The forms of each baseline: how we call it, its curve, and whether it is a published one.
_WITH_HINTS = "GESPAR with hints (its paper)"
_PINNED = "GESPAR without hints (its demo's default)"
_FREE = "GESPAR free to shift (ours)"
_GESPAR_FORMS = [
    (_WITH_HINTS, "GESPAR", True),
    (_PINNED, "GESPAR, pinned", True),
    (_FREE, "GESPAR, no hints", False),
]
_GESPAR_CURVES_OF_FIGURE_13 = {
    _WITH_HINTS: "GESPAR, n = 512",
    _PINNED: "GESPAR, no hints, pinned, n = 512",
    _FREE: "GESPAR, no hints, n = 512",
}
_LOG_DET_FORMS = [
    ("log-det with hints", "log-det"),
    ("log-det with an l1 term", "log-det, no hints"),
    ("log-det with neither", "log-det, no hints, no l1"),
]
# The parts of Figure 1's range. Four spikes are a case of their own, whatever n is.
_PARTS_OF_FIGURE_1 = [
    ("k = 4", "k == 4"),
    ("k = n/8, from 8 spikes up", "8 * k == n and k > 4"),
    ("k = n/4", "4 * k == n"),
    ("k = 5n/16", "16 * k == 5 * n"),
    ("k = 3n/8", "8 * k == 3 * n"),
    ("k = n/2", "2 * k == n"),
]
_SPLITS = ["the proof's split", "printed split, rounded down", "printed split, rounded up"]
_WEIGHTED = "curve.str.contains('weights')"
_PARTS_OF_FIGURE_8 = [
    ("values in ±[1, 2]", "curve == 'noisy TSPR' and `values` == 'bounded'"),
    ("those with faint lags deleted", "curve == 'faint lags deleted'"),
    *((f"normal values at k = {k}", f"`values` == 'normal' and k == {k}") for k in (6, 12, 24)),
]

_paired = partial(Reading, is_paired=True)

# fmt: off
CLAIMS = [
    Claim("II", "Almost every signal whose spikes are not evenly spaced is the only sparsest one "
          "with its autocorrelation", "share that is unique", (0.99, 1.0),
          [Reading("all rivals listed", "fig6_identifiability", unique_if_aperiodic)]),
    Claim("II", "A signal with evenly spaced spikes is not", "share that is unique", _HARDLY_EVER,
          [Reading("all rivals listed", "fig6_identifiability", unique_if_periodic)]),

    Claim("III", "Without the support, the SDP with an l1 term fails", "success", _HARDLY_EVER,
          [Reading("programme (6)", "fig12_relaxation",
                   partial(success, f"method == 'relaxation' and not {_WEIGHTED}"))]),
    Claim("III", "Weights on that term do not help", "success", _HARDLY_EVER,
          [Reading(f"k = {k}", "fig12_relaxation", partial(success, f"{_WEIGHTED} and k == {k}"))
           for k in (2, 4, 6, 8)],
          "This is at n = 16, with weights of our choosing.", is_range=True),
    Claim("III", "Figure 1: given the support, the SDP very probably succeeds up to about k = n/2",
          "success", _NEARLY_ALWAYS,
          [Reading(label, "fig1_known_support", partial(success, query))
           for label, query in _PARTS_OF_FIGURE_1], is_range=True),
    Claim("III", "Its success falls off near k = n/2", "50% point / n", (0.4, 0.6),
          [Reading("mean over n", "fig1_known_support", half_point_over_n)]),
    Claim("III", "Theorem III.1: TSPR recovers the signal with a probability that tends to 1",
          _AFTER_A_RISE, _NEARLY_ALWAYS,
          [Reading("t unrestricted", "fig36_signal_theorems", partial(success_after_rise, "TSPR"))],
          "This is with t unrestricted, for s = n^0.4 and n up to 10⁶."),
    Claim("III", "The number of spikes whose support TSPR finds grows as n^(1/2)", "exponent",
          (0.45, 0.55),
          [Reading("t unrestricted", "fig10_scaling", partial(reach_exponent, "TSPR"))],
          _UNRESTRICTED),
    Claim("III-A", "Theorem III.2: Algorithm 2 finds the support with a probability that tends "
          "to 1", _AFTER_A_RISE, _NEARLY_ALWAYS,
          [Reading(curve, "fig35_support_theorem", partial(success_after_rise, curve), decides)
           for curve, decides in (("t unrestricted, s = n^0.4", True),
                                  ("printed t, s = n^0.3", False),
                                  ("printed t, s = n^0.4", False))],
          "This is with t unrestricted, for s = n^0.4 and n up to 10⁹. The printed t grows too "
          "slowly to serve that s at any n that can be run."),
    Claim("III-A", "With one Intersection Step alone, the number of spikes grows as n^(1/4)",
          "exponent", (0.2, 0.3),
          [Reading("steps 1 and 2", "fig10_scaling",
                   partial(reach_exponent, "one Intersection Step"))]),
    Claim("III-A", "TSPR does as well on uniform supports as on Bernoulli ones",
          "mean gap in success", (-0.1, 0.1),
          [Reading("t unrestricted", "fig5_support_models", gap_between_support_models)],
          _UNRESTRICTED),
    Claim("III-A", "Finding the support costs at most O(k⁴)", "exponent of the time", (0.0, 4.0),
          [Reading("t unrestricted", "fig20_support_cost", time_exponent)], _UNRESTRICTED),
    Claim("III-B", "Theorem III.3: given the support, the SDP finds the signal with a probability "
          "that tends to 1", _AFTER_A_RISE, _NEARLY_ALWAYS,
          [Reading("programme (7)", "fig36_signal_theorems", partial(success_after_rise, "SDP"))],
          "This is for s = n^0.4 and n up to 10⁶."),

    Claim("IV", "Theorem IV.1: noisy TSPR finds the support with a probability that tends to 1",
          _AFTER_A_RISE, _NEARLY_ALWAYS,
          [Reading(split, "fig34_noise_theorem", partial(success_after_rise, split))
           for split in _SPLITS],
          "This is for s = 1.5 n^0.2 and n up to 10⁹."),
    Claim("IV", "The number of spikes that it can find grows at least as n^(1/4)", "exponent",
          (0.2, 0.5),
          [Reading("the proof's split", "fig21_noisy_scaling",
                   partial(reach_exponent, "noisy TSPR"))],
          "This is with the proof's split in place of the printed one."),
    Claim("IV", "Theorem IV.1: once the support is found, the error of X is at most 4kη",
          "largest Frobenius norm / bound", (0.0, 1.0),
          [Reading(label, "fig8_stability", partial(worst_error_over_bound, query))
           for label, query in _PARTS_OF_FIGURE_8],
          "The norm is Frobenius's, as in the proof. The theorem speaks of most signals with many "
          "spikes, so a miss at a small k does not refute it.", is_range=True),

    Claim("V-A", "Figure 2: TSPR succeeds half of the time at n = 12500, k = 80 and at n = 50000, "
          "k = 160", "success", (0.35, 0.65),
          [*(Reading(f"t unrestricted, n = {n}", "fig2_tspr",
                     partial(success, f"{WITH_SDP} and n == {n} and k == {k}"))
             for n, k in ((12500, 80), (50000, 160))),
           Reading("the printed t, n = 12500", "fig11_printed_tspr",
                   partial(success, "curve == 'printed, t = 2' and k == 80"), decides=False)],
          "It holds only with t unrestricted."),
    Claim("V-B", "Figure 3: TSPR beats sparse Fienup", _RATIO, _BETTER,
          [_paired("plain Fienup", "fig3_fast_algorithms", partial(ratio_to, "Fienup, no hints")),
           _paired("Fienup with hints (ours)", "fig3_fast_algorithms",
                   partial(ratio_to, "Fienup"), decides=False),
           _paired("plain Fienup, on values of like size in place of the paper's",
                   "fig18_like_sizes", partial(ratio_to, "Fienup, no hints"), decides=False)],
          _UNRESTRICTED),
    Claim("V-B", "Figure 3: TSPR is almost on par with GESPAR, that is, not much worse", _GAP,
          (-0.1, 1.0),
          [*(_paired(label, "fig3_fast_algorithms", partial(gap_to, curve), is_published)
             for label, curve, is_published in _GESPAR_FORMS),
           *(_paired(f"{_PINNED}, if an error of {error:.0%} counts as success",
                     "fig3_fast_algorithms", partial(gap_to, "GESPAR, pinned", tolerance=error),
                     decides=False) for error in (0.01, 0.1))],
          "This is with t unrestricted, and with an error below 0.1% as success. The paper states "
          "no tolerance, and GESPAR without hints depends on it: see Figure 19."),
    Claim("V-B", "TSPR is expected to overtake GESPAR at larger n", _GAP, None,
          [_paired(label, "fig29_gespar_scaling", partial(gap_to, curve))
           for label, curve, _ in _GESPAR_FORMS],
          "The paper names no n. We measured at n = 12500, for k = 80 and 120."),
    Claim("V-B", "The number of spikes that GESPAR recovers grows as n^(1/3)", "exponent",
          (0.283, 0.383),
          [Reading(label, "fig29_gespar_scaling", partial(reach_exponent, curve), is_published)
           for label, curve, is_published in _GESPAR_FORMS],
          "This rests on 16 trials a point, and on n up to 1600."),
    Claim("V-B", "TSPR takes 80 ms at n = 25000, k = 100", "mean seconds", None,
          [Reading("t unrestricted", "fig13_run_times",
                   partial(mean_seconds, f"{WITH_SDP} and k == 100"))], _OTHER_MACHINE),
    Claim("V-B", "GESPAR takes 33 s at n = 512, k = 35", "mean seconds", None,
          [Reading(label, "fig13_run_times",
                   partial(mean_seconds, f"curve == '{curve}' and k == 35"))
           for label, curve in _GESPAR_CURVES_OF_FIGURE_13.items()], _OTHER_MACHINE),
    Claim("V-C", "Figure 4: TSPR is similar to log-det", _GAP, (-0.1, 0.1),
          [*(_paired(label, "fig4_sdp", partial(gap_to, curve)) for label, curve in _LOG_DET_FORMS),
           _paired("log-det with an l1 term, against TSPR with our shortcut", "fig4_sdp",
                   partial(gap_to, "log-det, no hints", tspr=WITH_SHORTCUT), decides=False)],
          "This is with t unrestricted, and by Figure 3's measure, which we chose after seeing "
          "the data. The next row has the measure that we chose first. The SDP fails at k = 2, "
          "which alone lowers each gap by 0.1."),
    Claim("V-C", "The same claim, judged by how many spikes each recovers", _RATIO, _ON_PAR,
          [_paired(label, "fig4_sdp", partial(ratio_to, curve)) for label, curve in _LOG_DET_FORMS],
          _UNRESTRICTED),
]
# fmt: on
