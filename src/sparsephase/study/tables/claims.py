"""The paper's checkable statements, in its order, each with the readings that test it.

claim_measures.py computes the numbers, and verdicts.py has the rule that judges them.
"""

from functools import partial

import numpy as np

from .claim_measures import (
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

_CORRECTED = "This is with TSPR corrected."
_RATIO = "TSPR's 50% point over the other's"
# Pinned GESPAR's success hardly changes with k, so it has no 50% point to compare.
_GAP = "TSPR's mean success less the other's"

# The forms of each baseline: how we call it, its curve, and whether it is a published one.
_GESPAR_FORMS = [
    ("GESPAR with hints, as in its authors' paper", "GESPAR", True),
    ("GESPAR pinned, as in its authors' code", "GESPAR, pinned", True),
    ("GESPAR free to shift (ours)", "GESPAR, no hints", False),
]
_GESPAR_CURVES_OF_FIGURE_13 = ["GESPAR", "GESPAR, no hints, pinned", "GESPAR, no hints"]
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
    Claim("III", "The number of spikes that TSPR recovers grows as n^(1/2)", "exponent",
          (0.45, 0.55),
          [Reading("TSPR corrected", "fig10_scaling", partial(reach_exponent, "TSPR"))],
          _CORRECTED),
    Claim("III-A", "With one Intersection Step alone, it grows as n^(1/4)", "exponent", (0.2, 0.3),
          [Reading("steps 1 and 2", "fig10_scaling",
                   partial(reach_exponent, "one Intersection Step"))]),
    Claim("III-A", "TSPR does as well on uniform supports as on Bernoulli ones",
          "mean gap in success", (-0.1, 0.1),
          [Reading("TSPR corrected", "fig5_support_models", gap_between_support_models)],
          _CORRECTED),
    Claim("III-A", "Finding the support costs at most O(k⁴)", "exponent of the time", (0.0, 4.0),
          [Reading("TSPR corrected", "fig20_support_cost", time_exponent)], _CORRECTED),

    Claim("IV", "Theorem IV.1: noisy TSPR finds the support with a probability that tends to 1",
          "success at the largest n, after a rise", _NEARLY_ALWAYS,
          [Reading(split, "fig34_noise_theorem", partial(success_after_rise, split))
           for split in _SPLITS],
          "The theorem is about ever larger n. Figure 34 follows the rise up to n = 17 million."),
    Claim("IV", "The number of spikes that it can find grows at least as n^(1/4)", "exponent",
          (0.2, 0.5),
          [Reading("the proof's split", "fig21_noisy_scaling",
                   partial(reach_exponent, "noisy TSPR"))],
          "This is with the proof's split in place of the printed one."),
    Claim("IV", "Theorem IV.1: once the support is found, the error of X is at most 4kη",
          "largest error / bound", (0.0, 1.0),
          [Reading(label, "fig8_stability", partial(worst_error_over_bound, curve))
           for label, curve in (("no lag deleted", "noisy TSPR"),
                                ("faint lags deleted", "faint lags deleted"))]),

    Claim("V-A", "Figure 2: TSPR succeeds half of the time at n = 12500, k = 80 and at n = 50000, "
          "k = 160", "success", (0.35, 0.65),
          [*(Reading(f"TSPR corrected, n = {n}", "fig2_tspr",
                     partial(success, f"n == {n} and k == {k}"))
             for n, k in ((12500, 80), (50000, 160))),
           Reading("TSPR as printed, n = 12500", "fig11_printed_tspr",
                   partial(success, "curve == 'printed, t = 2' and k == 80"), decides=False)],
          "It holds only with TSPR corrected."),
    Claim("V-B", "Figure 3: TSPR beats sparse Fienup", _RATIO, _BETTER,
          [Reading("plain Fienup", "fig3_fast_algorithms", partial(ratio_to, "Fienup, no hints")),
           Reading("Fienup with hints (ours)", "fig3_fast_algorithms",
                   partial(ratio_to, "Fienup"), decides=False),
           Reading("plain Fienup, on values of like size in place of the paper's",
                   "fig18_like_sizes", partial(ratio_to, "Fienup, no hints"), decides=False)],
          _CORRECTED),
    Claim("V-B", "Figure 3: TSPR is almost on par with GESPAR, that is, not much worse", _GAP,
          (-0.1, 1.0),
          [*(Reading(label, "fig3_fast_algorithms", partial(gap_to, curve), is_published)
             for label, curve, is_published in _GESPAR_FORMS),
           Reading("GESPAR pinned, if an error of 1% counts as success", "fig3_fast_algorithms",
                   partial(gap_to, "GESPAR, pinned", tolerance=0.01), decides=False)],
          "This is with TSPR corrected, and with an error below 0.1% as success. The paper states "
          "no tolerance, and pinned GESPAR depends on it: see Figure 19."),
    Claim("V-B", "TSPR is expected to overtake GESPAR at larger n", _GAP, (0.0, 1.0),
          [Reading(label, "fig29_gespar_scaling", partial(gap_to, curve), is_published)
           for label, curve, is_published in _GESPAR_FORMS],
          "This is at n = 12500 and k = 80 and 120 alone, with TSPR corrected."),
    Claim("V-B", "The number of spikes that GESPAR recovers grows as n^(1/3)", "exponent",
          (0.283, 0.383),
          [Reading(label, "fig29_gespar_scaling", partial(reach_exponent, curve), is_published)
           for label, curve, is_published in _GESPAR_FORMS],
          "This rests on 16 trials a point, and on n up to 1600. Pinned GESPAR has a 50% point at "
          "only two n."),
    Claim("V-B", "TSPR takes 80 ms at n = 25000, k = 100", "mean seconds", (0.008, 0.8),
          [Reading("TSPR corrected, with its SDP", "fig13_run_times",
                   partial(mean_seconds, "curve == 'TSPR with the SDP, n = 25000' and k == 100"))],
          _CORRECTED),
    Claim("V-B", "GESPAR takes 33 s at n = 512, k = 35", "mean seconds", (3.3, 330.0),
          [Reading(label, "fig13_run_times",
                   partial(mean_seconds, f"curve == '{curve}, n = 512' and k == 35"), is_published)
           for (label, _, is_published), curve
           in zip(_GESPAR_FORMS, _GESPAR_CURVES_OF_FIGURE_13, strict=True)],
          "Our code and our machine are not the authors'."),
    Claim("V-C", "Figure 4: TSPR is similar to log-det", _GAP, (-0.1, 0.1),
          [Reading(label, "fig4_sdp", partial(gap_to, curve)) for label, curve in _LOG_DET_FORMS],
          "This is with TSPR corrected, and by Figure 3's measure. We chose that one after seeing "
          "that the next row's measure lies on the edge of its range."),
    Claim("V-C", "The same claim, judged by how many spikes each recovers", _RATIO, _ON_PAR,
          [Reading(label, "fig4_sdp", partial(ratio_to, curve)) for label, curve in _LOG_DET_FORMS],
          _CORRECTED),
]
# fmt: on
