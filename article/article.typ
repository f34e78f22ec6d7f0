// `make article` sets this. A number from the tables enters as #n("name"), from numbers.json.

#let data = json("/results/paper/numbers.json")
#let n(name) = data.numbers.at(name)
#let picture(name, width) = image("/paper_figures/paper/" + name + ".pdf", width: width)
#let title = [[Re] Sparse Phase Retrieval: Uniqueness Guarantees and Recovery Algorithms]

#set document(title: title, date: none, keywords: sys.inputs.at("sources", default: ""))
#set page(paper: "a4", margin: (x: 1.9cm, y: 1.7cm), numbering: "1")
#set text(size: 10.5pt, lang: "en", region: "gb")
#set par(justify: true, leading: 0.58em, spacing: 0.9em)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.2em, below: 0.7em)
#show heading.where(level: 1): set text(size: 12.5pt)
#show heading.where(level: 2): set text(size: 10.5pt)
#set table(stroke: none, align: left, inset: (x: 4pt, y: 2.6pt))
#show table: set text(size: 9pt)
#show table: set par(justify: false)
#show figure.caption: set align(left)
#show figure.caption: set text(size: 9pt)
#show figure.where(kind: table): set figure.caption(position: top)

#let ruled(columns, header, ..cells) = table(
  columns: columns,
  table.header(table.hline(stroke: 0.7pt), ..header.map(strong), table.hline(stroke: 0.4pt)),
  ..cells,
  table.hline(stroke: 0.7pt),
)
// A figure keeps its number in the repository, and has its caption beside it.
#let caption(name, body) = {
  set text(size: 9pt)
  set par(justify: false)
  [*Figure #name.match(regex("\\d+")).text.* #body]
}
#let beside(name, body) = block(breakable: false, grid(
  columns: (4.35in, 1fr), column-gutter: 8pt, align: horizon, picture(name, 100%), caption(name, body),
))
#let above(name, body) = block(breakable: false)[#picture(name, 100%) #caption(name, body)]

#text(size: 9pt, smallcaps[Replication / Signal processing])
#v(-0.3em)
#par(justify: false, text(size: 17pt, weight: "bold", title))
// The authors and the licence go here: see CONTRIBUTING.md.

*A replication of* K. Jaganathan, S. Oymak and B. Hassibi, _Sparse Phase Retrieval: Uniqueness Guarantees and Recovery Algorithms_, IEEE Transactions on Signal Processing 65 (2017), arXiv:1311.2745.

#block(fill: luma(245), inset: 8pt, width: 100%)[
  *Abstract.* The paper proves that almost every sparse signal is determined by the magnitudes of its Fourier transform, and gives an algorithm with a guarantee, TSPR.
  We wrote that algorithm and its three baselines anew, and tested #n("claims.all") of the paper's statements in #n("run.trials") trials, those on our own methods included.
  Its main results hold. The theorems on uniqueness and on recovery agree with our trials, and TSPR has the stated rates of success, once one parameter of the proof is left unrestricted.
  The comparisons hold less well. Sparse Fienup recovers more spikes than TSPR, and not fewer. Whether TSPR keeps up with GESPAR and with log-det depends on how those are set up, which the paper does not say.
  We end with two methods of our own, and a ranking of eight methods at equal time.
]

= The problem

A camera in the far field records the intensity of a wave, and loses its phase. In one dimension, we are given $|"DFT"(x)|^2$ for an unknown signal $x$ of length $n$.
If the discrete Fourier transform (DFT) has at least $2n$ points, that is the same as knowing the _autocorrelation_
$ a_i = sum_j x_j overline(x_(i+j)), quad i = 0, ..., n - 1. $
The entry $a_i$ is called _lag_ $i$. For example, $x = (3, 1, 0, 2)$ has $a = (14, 3, 2, 6)$. A shift of $x$, its conjugate flip and a global phase leave $a$ as it is, and so can never be recovered.
Worse, up to $2^n$ really different signals share one autocorrelation.

The paper assumes that $x$ is _sparse_: only $k$ entries, the _spikes_, are not zero. Their positions are the _support_ $U$. The lags that are not zero form the set $W$, which consists of the distances between spikes.
The paper shows that almost every signal whose spikes are not evenly spaced is the only sparsest one with its autocorrelation (Theorem II.1). It then shows how to find it for $k$ up to about $sqrt(n)$, and under noise for $k$ up to about $n^(1\/4)$.
The methods before it worked well in practice, but had no such guarantee.

*What we had.* We read a preprint of the paper, as its source text and *without its plots*. So we compare with the numbers and the words of that text, and never with a curve. The journal's version may differ from it.
We used no code of the authors, and *they have not been asked* about any of this. Where we report a difference, a setting that we do not know of may explain it.

= The algorithms, and where we depart from them

== TSPR

Two-stage Sparse Phase Retrieval (TSPR) finds the support from $W$ alone, and then the values. Take $U = {0, 3, 11, 26, 42}$, which has $W = {0, 3, 8, 11, 15, 16, 23, 26, 31, 39, 42}$, with the largest lag $L = 42$.

+ The two largest lags are measured to the last spike, from the first and from the second. So the first gap is $u = 42 - 39 = 3$.
+ Every later spike lies at a distance in $W$ from both $0$ and $u$. The _Intersection Step_ keeps those candidates: $Z = {0} union (W inter (W + u))$. Here that is $U$ already. With more spikes, false points pass too.
+ The _Graph Step_ _certifies_ a candidate as true if its distance to $L$ is in $W$, and no other two candidates are that far apart.
+ A candidate stays only if its distance to each of $t$ certified points is in $W$.
+ The lags are linear in the matrix $X = x x^*$, since $a_i$ is the sum of its $i$-th diagonal. A semidefinite programme (SDP) minimises the trace of $X succ.eq 0$ on the support, subject to the lags. If $X$ has rank one, it gives $x$.

@tspr lists each departure from the printed text. The first matters most.

#figure(caption: [Our departures in TSPR. The expected number of spikes is $s$.], ruled(
  (1fr, 1fr, 1.5fr), ([as printed], [here], [why]),
  [Step 4 uses the $t = (log s)^(1\/3)$ smallest certified points], [*$t$ is unrestricted*: it uses $L$ and all certified points], [That $t$ is a device of the proof. It is below 2 at every size in the paper, and cannot give the paper's own rates],
  [Below the $t$-th certified point, only certified ones stay], [Every candidate is tested], [A true point there that was not certified would be lost],
  [The whole graph is built], [Only the edges to $L$], [No others are used],
  [Equal first and last gaps are not discussed], [The largest lag that they do not explain fixes the flip], [$Z$ then holds $U$ and its mirror image, and nothing is certified],
  [$k <= 3$ is not discussed], [Four lags or fewer give the support directly], [The steps need more lags],
  [The support is taken to have the distances $W$], [That is checked, and the trial fails if not], [An SDP on a wrong support is slow, and cannot succeed],
  [An empty lag has $a_i = 0$], [It has $|a_i| <= 10^(-13) a_0$], [A computed lag is never exactly 0],
  [$X$ is $n$ by $n$], [$X$ is $k$ by $k$], [The rest is constrained to 0],
  [A constraint averages two diagonals], [It sums one], [The printed form holds only for real signals],
  [The SDP's answer is final], [One of rank one is polished by least squares, except in Figure 1], [That removes the solver's tolerance],
)) <tspr>

The figures also show *our shortcut*, which needs no SDP. A distance that occurs once gives the product of two values, and such products fix all values if their graph is connected and has an odd cycle. It decides no verdict.

== Noisy TSPR

Now noise of norm at most $eta$ is added to the lags, and $W$ is the $K$ lags above a threshold $tau$. Some true distances are then deleted, up to $c$ for each spike, and some false ones are inserted.
So the algorithm never trusts one intersection. It finds a difference that recurs among at least $sqrt(K)\/4$ pairs of lags, and takes that for the gap between two spikes near one end. An Intersection Step gives $c + 2$ spikes near the other end.
Intersections with each pair of those are joined, and give the first part of the support. The first $c + 2$ spikes then give the rest in the same way. The SDP at last matches each lag to within $eta$.

#figure(caption: [Our departures in noisy TSPR.], ruled(
  (1fr, 1fr, 1.5fr), ([as printed], [here], [why]),
  [The first part has $sqrt(K)\/4$ spikes, with no word on rounding], [It has $max(c + 2, sqrt(2K)\/2)$, about half of them, as in the proof. We run the printed split too], [The printed part is smaller than the $c + 2$ spikes that the next step needs, unless $k >= 6(c + 2)$],
  [$tau$ and $eta$ are inputs], [For white noise of deviation $sigma$, both are $sigma (sqrt(2 ln n) + 1)$], [Such noise is unlikely to reach that at any lag],
  [Every lag is a constraint], [A lag with no pair in the support is checked beforehand], [It involves no variable],
  [One or two spikes go through the SDP], [They are solved in closed form], [The SDP returns the mean of the signal and its flip],
  [The values have any continuous distribution], [The tests of the support use values in $plus.minus[1, 2]$], [One small value deletes all of its distances, which breaks the theorem's own limit $c$],
))

== The baselines

*Sparse Fienup* [1] imposes the measured magnitudes and keeps the $k$ largest entries, by turns, from 100 random starts.
*GESPAR* [2] fits the values on a support by Gauss-Newton steps, swaps the weakest spike for the most promising position, and restarts, up to 6400 swaps. Both are told $k$, and TSPR is not.
*Log-det* [3] solves a series of reweighted SDPs that favour rank one. Each ends here with least squares.

Beyond Fienup's 100 starts, the paper does not say how it set them up, and one choice matters greatly. Every spike lies in $W inter (L - W)$, so a search can be confined to those positions. We call that _hints_.
GESPAR's paper uses them, but its authors' demonstration runs without, and pins one spike at position 0. For log-det it is open how sparsity enters at all: by hints, by an $ell_1$ term, or by neither.

= How we judged

A _trial_ runs one method on one random signal. As in the paper, the support is uniform and the values are standard normal. All methods get the same signals, and none sees the truth.
The paper states no threshold for success. In Figure 1 we take rank one to mean 99% of the trace. Otherwise we ask for a relative error below $10^(-8)$ in Figure 2 and below $10^(-3)$ in Figures 3 and 4, at the best shift, flip and phase. A method's _reach_ is the $k$ at which half of the trials succeed.
Every point of Figures 1 to 4 has at least #n("run.fewest_of_paper") trials, and #n("run.unfinished") trials of the run ended in an error, a crash or a time-out.

A _reading_ of a claim uses a form of a method that its own authors published. GESPAR has two, Fienup one, and log-det our three. Our own variants are marked "ours", and decide nothing. The one exception is the unrestricted $t$.
We turn a claim's words into a range of accepted values. "Similar", for one, means that two rates of success differ by less than 0.1, on average over $k$.
A reading agrees if its whole 95% interval lies in that range, and disagrees if all of it lies outside. Intervals, in brackets, are paired where two methods are compared.

A claim is _reproduced_ if every reading agrees, and _not reproduced_ if all disagree on one side. It _depends on the set-up_ if they differ, holds _partly_ if it does over a part of its range, and is _inconclusive_ if more trials are needed.
"Tends to 1" needs a rate that rises with $n$, and ends above 0.9.

*This was not preregistered.* We chose the unrestricted $t$ because it gives the paper's numbers. The rule above, and some of the accepted ranges, were fixed after we had seen first results.
So was the mean gap in success, by which we judge GESPAR and log-det. We had first chosen the ratio of reaches, but pinned GESPAR has no clear reach. Claim 25 gives Figure 4 by that first measure, with the same verdict.

#figure(caption: [The verdicts. Those on TSPR's support are with $t$ unrestricted. The file `claims.md` has the evidence for each.], ruled(
  (auto, auto, 1fr, auto), ([], [section], [claim], [verdict]),
  ..data.claims.enumerate(start: 1).map(((number, claim)) => {
    let stress = if claim.statement.starts-with("Figure") { strong } else { text }
    let statement = {
      show regex("\\^(\\([^)]*\\)|[\\d.]+)"): power => super(typographic: false, power.text.slice(1).trim(regex("[()]")))
      claim.statement
    }
    (str(number), claim.section, statement, stress(claim.verdict))
  }).flatten(),
))

Claim 4 holds only from about $k = 8$ on. With fewer spikes among $n = 16$, weights that break the symmetry of the flip often do let the SDP succeed. The next two sections explain the other mixed verdicts.

= The paper's four figures

#beside("fig1_known_support")[
  *Verdict: #n("fig1.verdict").* Given the support, the SDP is said to succeed very probably up to about $k = n\/2$.

  Its rate is #n("fig1.quarter") at $k = n\/4$, and #n("fig1.five_sixteenths") at $5n\/16$. It then falls sharply, through one half at #n("fall.at") $n$, to #n("fig1.half") at $n\/2$. So the paper places the fall well, but the high probability ends sooner.

  At $k = 4$ the rate is only #n("fig1.four"). Where one spike outweighs all others, the SDP has optima of higher rank.
]

#beside("fig2_tspr")[
  *Verdict: #n("fig2.verdict"), with $t$ unrestricted.* TSPR is said to succeed half of the time at the two stars.

  We measure #n("fig2.small.interval") at $n = 12500$ and $k = 80$, and #n("fig2.large.interval") at $n = 50000$ and $k = 160$. The reach grows with $n$ to the power #n("tspr_growth.exponent.interval"), as the theory says.

  With the printed $t$, the rate at the first star is #n("fig2.printed.interval"). So we think that the authors' code used more certified points too.
]

#beside("fig11_printed_tspr")[
  The printed rule at $n = 12500$, for several $t$. None comes near the paper's star. A small $t$ lets false points through. A large one loses true points, since only certified ones stay below the $t$-th.
]

#beside("fig3_fast_algorithms")[
  *On Fienup: #n("fienup.verdict").* TSPR is said to beat it. But plain Fienup solves nearly every signal of the paper's range. We followed it further, and TSPR's reach is #n("fienup.plain.interval") of Fienup's.

  *On GESPAR: #n("gespar.verdict").* TSPR is said to be almost on par. Its mean rate less GESPAR's is #n("gespar.hints.interval") with hints, and #n("gespar.pinned.interval") without.

  Four curves lie at 1, so equal points stand slightly apart.
]

Small choices turn Figure 3 around. On values of like size, $plus.minus[3, 4]$, TSPR does beat plain Fienup, with #n("fienup.alike.interval") times its reach.
GESPAR without hints often finds all but the faintest spikes. If an error of 10% counts as success, TSPR's lead over it becomes a gap of #n("gespar.loosest.interval").
Our Fienup may also settle on any shifted copy of the signal, which helps it. In TSPR's favour, it is not told $k$, it needs no restarts, and it alone has a proof.

#beside("fig4_sdp")[
  *Verdict: #n("fig4.verdict").* TSPR is said to be similar to log-det.

  Its mean rate less log-det's is #n("fig4.hints.interval") with hints, #n("fig4.l1.interval") with an $ell_1$ term, and #n("fig4.neither.interval") with neither. So it lies between the readings.

  The dip at $k = 2$ is real, and costs TSPR 0.1 in each gap. Every mixture of the signal and its flip is then optimal, and a solver returns one of rank two. With our shortcut, the gap to the $ell_1$ form is #n("fig4.shortcut"), which would count as similar.
]

= The theorems

Trials cannot prove a theorem, but they can show whether it speaks of sizes that occur. We tested each under its own assumptions, with Bernoulli supports of $s$ spikes on average.

*Uniqueness (II.1).* All signals with one autocorrelation come from reflecting roots of its polynomial. We listed them for every support within $n = 11$, and for random ones within $n = 16$. Where the spikes are not evenly spaced, the share that is unique is #n("unique.share.interval").

*Recovery (III.1 to III.3).* With $s = n^0.4$, the rate of success rises with $n$. It ends at #n("support.rate.interval") for the support at $n = 10^9$. At $n = 10^6$ it is #n("values.rate.interval") for the values, and #n("whole.rate.interval") for all of TSPR.
With the printed $t$, the support's rate falls to #n("support.printed") instead. That does not refute the theorem. A false point survives $t$ intersections about $n (s^2\/n)^(t + 1)$ times, so this $s$ needs $t >= 5$, which the printed rule reaches only beyond $s = e^64$.
For $s = n^0.3$ the printed $t$ suffices, and the rate ends at #n("support.printed_sparser").

#beside("fig35_support_theorem")[Theorem III.2 under its own assumptions. With $t$ unrestricted, the rate rises to 1. With the printed $t$ it does so only for the sparser signals.]

*Noise (IV.1).* With $s = 1.5 n^0.2$, $c = 1$ and random insertions, the support is found at a rate of #n("noise.proof.interval") at $n = 10^9$. The printed split gets #n("noise.down") there, though it is far behind at small $n$.
Once the support is found, the error of $X$ is said to be at most $4 k eta$. We use the Frobenius norm, as the proof does. For values in $plus.minus[1, 2]$ the worst trial reaches #n("bound.bounded") of that bound, and for 12 normal values #n("bound.twelve").
For 6 normal values the bound can fail by far, since one value may outweigh the rest. The theorem speaks of many spikes, so this only marks its limit.

= What we could not check

- *The curves themselves*, since we never saw them, and the baselines as the authors ran them.
- *The run times.* The paper gives 80 ms for TSPR and 33 s for a much smaller problem of GESPAR. We measure #n("tspr_time.seconds") s, and for GESPAR #n("gespar_time.hints") s with hints and #n("gespar_time.pinned") s without. But the code and the machine differ.
- *That TSPR overtakes GESPAR at a larger $n$.* At $n = 12500$ it is still behind GESPAR with hints. That form's reach grows with the power #n("gespar_growth.hints.interval") up to $n = 1600$, which is below TSPR's, so the expectation may well be right for it. Our variant, which is free to shift, grows faster than TSPR.
- *The proofs*, beyond the places named above. Nor did we test the bound with inserted lags, where it is as large as $X$ itself.
- *Other solvers.* The SDPs were solved by Clarabel and SCS. Where the optimum is not unique, another solver may return another point.

= Beyond the paper

These methods are ours, have no proof, and bear on none of the verdicts. We built them and chose their tests, so the comparisons below deserve more caution than those above.

== Pursuit

TSPR stops near $k = sqrt(n)$ because the $k^2\/2$ distances then fill every lag, and $W$ says nothing more. The values of the lags still do. For a real signal, the outermost ones are
$ a_(n-1) = x_0 x_(n-1), quad a_(n-2) = x_0 x_(n-2) + x_1 x_(n-1). $
Once the $D$ outermost entries at each end are known, the next $D$ lags are linear in the next $D$ entries at each end. That gives twice as many unknowns as equations, but most of them are zero.
Our method `pursuit` guesses three outer spikes, solves these sparse linear problems by approximate message passing, and lets the solution grow inwards.

The parts are not new. Recursion from the outermost lags goes back to Hayes and Quatieri [4] and to Fienup [5]. Message passing for phase retrieval is Schniter and Rangan's [6], and growing its solution from a seed is due to Krzakala and others [7].
Ours is to join them: the two ends of a padded signal serve as the seed. At $n = 12500$ its reach is #n("pursuit.reach.interval"), against TSPR's #n("tspr.reach"), and it is not told $k$.

#beside("fig15_pursuit_scaling")[
  The reach against $n$, on exact lags. That of `pursuit` grows with the power #n("pursuit.exponent.interval"), so it recovers a nearly fixed share of the entries.

  Each method has its own budget here, and not equal time.
]

== The posterior

Under noise many signals fit, and an answer should say how far off it may be. Every lag but $a_0$ is linear in any one entry. So a Gibbs sampler can draw the entries in turn, under a sparse prior that it learns along with the noise.
We tried it at $n = 256$, with 6 and 20 spikes and signal-to-noise ratios of 0 to 40 dB. A chain that starts at the truth has about the least error that any method can expect, and the posterior mean is at most #n("posterior.excess") dB above that.
The sampler reports convergence in #n("posterior.converged") of #n("posterior.trials") trials. In those, the true error is #n("posterior.error_over_stated") times the stated one, in the median.

== A standard set

To rank methods, we fixed four problems, and gave each method 0.25 s of processor time for a signal. Three later baselines join those of the paper: accelerated $ell_1$ Fienup [8], PR-GAMP [6], and relaxed reflect-reflect (RRR) [9].
Their options were tuned on separate signals. Our method `auto` uses `pursuit` on padded data, and an iteration between the signal and its spectrum on a DFT that is only as long as the signal.

It comes first in #n("standard.led") of the four problems, and is significantly ahead of every other method in #n("standard.clearly_led"), by McNemar's test with Holm's correction.
*Under noise, #n("standard.noisy.rival") comes first*, with a reach of #n("standard.noisy.best") against our #n("standard.noisy.ours"), though the test cannot tell them apart. It is far simpler than `auto`, but is told $k$.
Ours also loses a few of the sparsest images, since it first spends its time on treating them as padded. A first run of this set showed a fault in `auto`, and a weak polish in RRR. We mended both, and ran it again on the same signals.

#above("fig38_standard_set")[The standard set, with $n = 256$ or 32 by 32 pixels. Success is a relative error below 0.05.]

#let problems = data.standard_set.map(row => row.Problem).dedup()
#let cell(method, problem) = {
  let rows = data.standard_set.filter(row => row.Method == method and row.Problem == problem)
  if rows == () { return [–] }
  let reach = rows.first().at("Reach [95%]")
  if rows.first().p == "" { strong(reach) } else { reach }
}
#figure(caption: [The reach on the standard set, with its 95% interval. The first of each problem is in bold.], ruled(
  (auto, auto, ..problems.map(_ => 1fr)), ([method], [told], ..problems),
  ..data.standard_set.dedup(key: row => row.Method).map(row => (
    row.Method, row.Told, ..problems.map(problem => cell(row.Method, problem)),
  )).flatten(),
))

= How to repeat it

The repository `sparsephase` holds a Snakemake workflow, and a row for each trial. It needs only Python and make. The figures here keep their numbers there, and every measured number in this text is taken from its tables by name.

#ruled(
  (auto, 1fr), ([command], [what it does]),
  [`make`], [draws every figure from a few trials, in minutes],
  [`make verify`], [runs a sample of the published trials again, and fails if an outcome or a quoted number differs],
  [`make paper`], [repeats the whole run, whose trials take #n("run.core_hours") hours of one core. Three figures on our own solvers also need `make data`],
  [`make article`], [builds this article from the published tables],
  [`sparsephase compare mine.py:solve`], [ranks a method of yours on the standard set],
)

A signal depends only on the seed, the point and the trial's number, and not on the cores or the order of the jobs. The file `provenance.json` has the commit behind each experiment, the packages' versions and the hardware.
On another processor a long iteration can end otherwise, and a trial with a time limit depends on the machine's speed. For those, `make verify` compares counts.

#heading(numbering: none)[References]

#set text(size: 9pt)
#set enum(numbering: "[1]", spacing: 0.5em)
+ J. R. Fienup, Phase retrieval algorithms: a comparison. _Applied Optics_ 21, 1982.
+ Y. Shechtman, A. Beck and Y. C. Eldar, GESPAR: efficient phase retrieval of sparse signals. _IEEE Transactions on Signal Processing_ 62, 2014.
+ E. J. Candès, Y. C. Eldar, T. Strohmer and V. Voroninski, Phase retrieval via matrix completion. _SIAM Journal on Imaging Sciences_ 6, 2013.
+ Hayes and Quatieri, on recursive phase retrieval from boundary values, 1983.
+ Fienup, on the reconstruction of objects with latent reference points, 1983.
+ P. Schniter and S. Rangan, Compressive phase retrieval via generalized approximate message passing, 2015.
+ Krzakala and others, on seeded message passing in compressed sensing.
+ Pauwels, Beck, Eldar and Sabach, on Fienup methods for sparse phase retrieval, 2018. arXiv:1702.08339.
+ Elser, Lan and Bendory, Benchmark problems for phase retrieval. arXiv:1706.00399.
