# Every experiment. A scale's file overrides parts of this one.
# docs/configuration.md explains the keys.
seed: 0
solver: auto
timeout: 900
notebooks: true

experiments:
  # ===== The paper. An experiment with a `section` belongs to the target `reproduction`. =====

  # Its four figures.
  fig1_known_support:
    section: III
    success: rank-one
    tolerance: 1.0e-2
    grid:
      - {n: 32, k: [4, 8, 10, 12, 14, 16, 18, 20, 24]}
      - {n: 64, k: [8, 16, 20, 24, 28, 32, 36, 40]}
      - {n: 128, k: [16, 32, 40, 48, 56, 64, 72], max_trials: 40}
      - {n: 256, k: [32, 64, 80, 96, 112, 128], max_trials: 40}
    curves:
      SDP: {method: known-support, told: [support]}
    figure:
      title: The SDP on a known support
      caption: >-
        The setting of the paper's Figure 1, with λ = 0. Rank one means that the leading eigenvalue holds 99%
        of the trace. The paper claims a very high probability up to k ≈ n/2. At very small k, one entry that
        holds most of the energy lets the SDP spread it over a higher rank.
      y_label: Probability of rank one
      x: k/n
      hue: n
      marks: [{x: 0.5, label: "the paper's limit"}]

  fig2_tspr:
    section: V-A
    grid:
      - {n: 12500, k: [20, 40, 50, 60, 70, 80, 90, 100, 110, 120]}
      - {n: 25000, k: [20, 60, 80, 90, 100, 110, 120, 130, 140, 160]}
      - {n: 50000, k: [20, 80, 100, 120, 140, 150, 160, 170, 180, 200, 220]}
    curves:
      TSPR: {method: tspr, options: {values: sdp}}
      "TSPR, our shortcut": {method: tspr}
    figure:
      title: TSPR
      caption: >-
        The setting of the paper's Figure 2, with t unrestricted; Figure 11 has the printed t. The paper finds the values by an SDP,
        and our shortcut without one. Success is a relative error below 1e-8.
      # Each form of a method has this one name, in every figure.
      names: &forms
        TSPR: TSPR, t unrestricted
        "TSPR, our shortcut": TSPR with a shortcut (ours)
        GESPAR: GESPAR with hints (its paper)
        "GESPAR, pinned": GESPAR without hints (its demo's default)
        "GESPAR, no hints": GESPAR free to shift (ours)
        Fienup: Fienup with hints (ours)
        "Fienup, no hints": Fienup, plain
        auto: auto (ours)
        pursuit: pursuit (ours)
      hue: n
      style: curve
      marks:
        - {x: 80, y: 0.5, like: 12500, label: "paper, n = 12500"}
        - {x: 160, y: 0.5, like: 50000, label: "paper, n = 50000"}

  fig3_fast_algorithms:
    section: V-B
    tolerance: 1.0e-3
    grid:
      - {n: 6400, k: [20, 30, 40, 50, 60, 70, 80, 90]}
    curves:
      TSPR: {method: tspr, options: {values: sdp}}
      "TSPR, our shortcut": {method: tspr}
      GESPAR: {method: gespar, told: [sparsity], options: {swaps: 6400}}
      "GESPAR, pinned": {method: gespar, told: [sparsity], options: {swaps: 6400, hints: false, pinned: true}}
      "GESPAR, no hints":
        method: gespar
        told: [sparsity]
        options: {swaps: 6400, hints: false}
        grid: [&further {n: 6400, k: [20, 30, 40, 50, 60, 70, 80, 90, 110, 130]}]
      Fienup: {method: fienup, told: [sparsity], options: {starts: 100}, grid: [*further]}
      "Fienup, no hints": {method: fienup, told: [sparsity], options: {starts: 100, hints: false}, grid: [*further]}
    figure:
      title: Fast algorithms, n = 6400
      caption: >-
        The setting and the range of the paper's Figure 3, with Gaussian values. Four baselines solve nearly every signal; this experiment's table follows them to larger k. They are told k.
        Hints confine them to the positions that the lags allow, and without hints GESPAR pins a spike at position 0, which often costs it the faintest ones. Success is a relative error below 0.001:
        Figure 19 has looser tolerances, and Figure 18 values of like size. TSPR finds the values by the paper's SDP, and our shortcut without one.
      names: *forms
      max_k: 90
      intervals: bars

  fig4_sdp:
    section: V-C
    tolerance: 1.0e-3
    grid:
      - {n: 64, k: [0, 2, 4, 6, 8, 10, 12, 14, 16, 20]}
    curves:
      TSPR: {method: tspr, options: {values: sdp}}
      "TSPR, our shortcut": {method: tspr}
      log-det: {method: logdet, options: {iterations: 10}}
      "log-det, no hints": {method: logdet, options: {iterations: 10, hints: false}}
      "log-det, no hints, no l1": {method: logdet, options: {iterations: 10, hints: false, lam: 0}}
    figure:
      title: SDP algorithms, n = 64
      caption: >-
        Our measurements in the setting of the paper's Figure 4. The paper does not say how log-det asks for sparsity:
        by hints, which confine it to the positions that the lags allow, by an l1 term, or not at all. TSPR finds the values by the paper's SDP,
        which fails where one spike outweighs the others, as one always does at k = 2. Our shortcut needs no SDP. Success is a relative error below 0.001.
      names:
        <<: *forms
        log-det: log-det with hints
        "log-det, no hints": log-det with an l1 term
        "log-det, no hints, no l1": log-det with neither

  # Tests of its other statements.
  fig5_support_models:
    section: III-A
    grid:
      - {n: 12500, k: [40, 50, 60, 70, 80, 90, 100, 110, 120], support_model: [uniform, bernoulli]}
    curves:
      TSPR: {method: tspr, options: {values: sdp}}
    figure:
      title: Bernoulli and uniform supports, n = 12500
      caption: TSPR, with t unrestricted and with its SDP. For Bernoulli supports k is the expected sparsity, the paper's s.
      hue: support_model
      marks: [{x: 80, y: 0.5, label: stated in the paper}]

  fig6_identifiability:
    section: II
    tolerance: 1.0e-6
    grid:
      - {n: 11, k: [3, 4, 5, 6, 7, 8, 9, 10], support_model: [all-aperiodic, all-periodic], values: [normal, complex]}
      - {n: 16, k: [4, 6, 8, 10, 12, 14], support_model: [uniform, bernoulli], values: [normal, complex]}
    curves:
      enumeration: {method: identifiability, told: [signal]}
    figure:
      title: Uniqueness of the sparsest solution
      caption: >-
        By enumerating root reflections. The paper: almost every signal with an aperiodic support is
        unique. The first two curves run through every support within n = 11; the others are random
        ones within n = 16, which are periodic now and then.
      y_label: Share that is unique
      hue: support_model
      panels: values
      intervals: bars

  fig7_noisy_support:
    section: IV
    success: support
    grid:
      - {n: 1048576, k: [8, 12, 16, 20, 24], values: bounded, deleted: [1, 2], deletion: [total, each], inserted: 3}
    curves:
      corrected split: {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, repair: false}}
      printed split: {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, repair: false, split: printed}}
      "printed split, rounded down":
        {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, repair: false, split: printed, rounding: down}}
      "printed split, rounded up":
        {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, repair: false, split: printed, rounding: up}}
    figure:
      title: Noisy TSPR with deleted and inserted lags, n = 2²⁰
      caption: >-
        Values are ±[1, 2], and three lags are inserted. The theorem allows c deletions for each point. The
        paper splits the support after √K/4 points and does not say how to round that. A curve jumps where its rounded split gains a point. The proof splits near k/2.
        Figure 34 tests the theorem itself.
      names: {corrected split: the proof's split, printed split: "printed split, rounded to nearest"}
      y_label: Share with the exact support
      panels: curve
      hue: deleted
      style: deletion
      intervals: bars

  fig8_stability:
    section: IV
    success: support
    grid:
      - {n: 262144, k: [6, 12], values: bounded, eta: [1.0e-4, 1.0e-3, 1.0e-2, 1.0e-1, 0.4]}
    curves:
      noisy TSPR: {method: tspr-noisy, told: [eta], options: {threshold: 0.5, c: 0, repair: false}}
      faint lags deleted:
        method: tspr-noisy
        told: [eta]
        options: {threshold: 1.25, c: 1, repair: false}
        grid: [{n: 262144, k: 12, values: bounded, eta: [1.0e-4, 1.0e-3, 1.0e-2, 1.0e-1, 0.4]}]
      normal values:
        method: tspr-noisy
        told: [eta]
        options: {threshold: 1.0e-9, c: 0, repair: false}
        grid: [{n: 262144, k: [6, 12, 24], eta: [1.0e-4, 1.0e-3, 1.0e-2, 1.0e-1, 0.4]}]
    figure:
      title: Error of the relaxed SDP, n = 2¹⁸
      caption: >-
        The noise has norm η, and lies on the occupied lags. Only trials that found the support count.
        In the middle a threshold of 1.25 deletes the faintest lags, about two a trial, and c = 1. Among few normal values, one can outweigh the others,
        and X then misses x x* even without noise. Noise that inserts a lag has η above the threshold, and the bound is then as large as X itself.
      names:
        noisy TSPR: Values in ±[1, 2]
        faint lags deleted: ±[1, 2], faint lags deleted
        normal values: Normal values
      panels: curve
      x: eta
      y: frobenius_error
      hue: k
      log_x: true

  fig9_white_noise:
    section: IV
    tolerance: 0.05
    grid:
      - {n: 32768, k: 10, snr: [10, 20, 30, 40, 50, 60]}
    curves:
      noisy TSPR: {method: tspr-noisy, told: [noise], options: {repair: false}}
      auto: {method: auto}
      least squares on the true support: {method: least-squares, told: [support]}
    figure:
      title: White noise, n = 32768, k = 10
      caption: >-
        Standard normal values. Noisy TSPR runs without our repair, and is told the noise; auto is told nothing. A median hides the
        failures, so the right panel shows the share of errors below 0.05.
      names: *forms
      x: snr
      y: [error, rate]

  fig10_scaling:
    section: III
    success: support
    curves:
      TSPR:
        method: support-step
        grid:
          - {n: 1000, k: [18, 22, 26, 30, 34]}
          - {n: 10000, k: [60, 68, 76, 84, 92]}
          - {n: 100000, k: [180, 200, 220, 240, 260]}
          - {n: 1000000, k: [540, 600, 660, 720]}
      one Intersection Step:
        method: support-step
        options: {variant: intersection}
        grid:
          - {n: 1000, k: [6, 8, 10, 12, 14]}
          - {n: 10000, k: [10, 13, 16, 20, 24]}
          - {n: 100000, k: [18, 23, 28, 34, 42]}
          - {n: 1000000, k: [32, 42, 54, 70]}
    figure:
      kind: half-point
      title: How the reach grows with n
      caption: The k at which half of the supports are recovered. TSPR has t unrestricted.
      names: *forms
      slopes: {TSPR: 0.5, one Intersection Step: 0.25}

  fig11_printed_tspr:
    section: V-A
    grid:
      - {n: 12500, k: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]}
    curves:
      "all certified points (ours)": {method: tspr}
      "printed, t = 2": {method: tspr, options: {variant: printed, t: 2}}
      "printed, t = 4": {method: tspr, options: {variant: printed, t: 4}}
      "printed, t = 6": {method: tspr, options: {variant: printed, t: 6}}
      "printed, t = 8": {method: tspr, options: {variant: printed, t: 8}}
    figure:
      title: TSPR with the printed t, n = 12500
      caption: >-
        The printed t = (log s)^(1/3) is below 2 at every size in the paper. A large t fails too, since the printed rule
        loses any uncertified point below the t-th. The values come from our shortcut.
      names: {"all certified points (ours)": t unrestricted}
      marks: [{x: 80, y: 0.5, label: stated in the paper}]

  fig12_relaxation:
    section: III
    tolerance: 1.0e-2
    grid:
      - {n: 16, k: [2, 3, 4, 5, 6, 7, 8]}
    curves:
      known support: {method: known-support, told: [support]}
      "no support, λ = 0.1": {method: relaxation, options: {lam: 0.1}}
      "no support, λ = 1": {method: relaxation, options: {lam: 1}}
      "no support, λ = 1, rising weights": {method: relaxation, options: {lam: 1, weights: ramp}}
      "no support, λ = 1, random weights": {method: relaxation, options: {lam: 1, weights: random}}
    figure:
      title: Trace plus l1 without a support, n = 16
      caption: >-
        The paper says that this relaxation fails, with or without weights. Success is a relative error below 0.01. Even a known
        support fails where one entry holds most of the energy, as it always does at k = 2.

  fig13_run_times:
    section: V-B
    tolerance: 1.0e-3
    curves:
      "TSPR, n = 25000":
        {method: tspr, grid: [{n: 25000, k: [35, 60, 100]}]}
      "TSPR with the SDP, n = 25000":
        {method: tspr, options: {values: sdp}, grid: [{n: 25000, k: [35, 60, 100]}]}
      "GESPAR, n = 512":
        {method: gespar, told: [sparsity], options: {swaps: 6400}, grid: [{n: 512, k: [15, 25, 35]}]}
      "GESPAR, no hints, n = 512":
        {method: gespar, told: [sparsity], options: {swaps: 6400, hints: false}, grid: [{n: 512, k: [15, 25, 35]}]}
      "GESPAR, no hints, pinned, n = 512":
        {method: gespar, told: [sparsity], options: {swaps: 6400, hints: false, pinned: true}, grid: [{n: 512, k: 35}]}
    figure:
      title: Run times
      caption: Processor time on one thread, failures included. The paper's are means too, on other hardware.
      names:
        "TSPR, n = 25000": TSPR with a shortcut (ours), n = 25000
        "TSPR with the SDP, n = 25000": TSPR, t unrestricted, n = 25000
        "GESPAR, n = 512": GESPAR with hints (its paper), n = 512
        "GESPAR, no hints, n = 512": GESPAR free to shift (ours), n = 512
        "GESPAR, no hints, pinned, n = 512": GESPAR without hints (its demo's default), n = 512
      y: mean_seconds
      marks:
        - {x: 100, y: 0.08, like: "TSPR with the SDP, n = 25000", label: "paper: TSPR, 80 ms"}
        - {x: 35, y: 33, like: "GESPAR, n = 512", label: "paper: GESPAR, 33 s"}

  fig18_like_sizes:
    section: V-B
    tolerance: 1.0e-3
    grid:
      - {n: 6400, k: [20, 40, 60, 80], values: alike}
    curves:
      TSPR: {method: tspr, options: {values: sdp}}
      Fienup: {method: fienup, told: [sparsity], options: {starts: 100}}
      "Fienup, no hints": {method: fienup, told: [sparsity], options: {starts: 100, hints: false}}
    figure:
      title: Values of like size, n = 6400
      caption: >-
        Figure 3's setting, with values of ±[3, 4] in place of Gaussian ones. Success is a relative error
        below 0.001.
      names: *forms

  fig19_tolerance:
    section: V-B
    uses: fig3_fast_algorithms
    figure:
      title: How Figure 3 depends on what counts as success
      caption: >-
        Three of Figure 3's curves, at three tolerances. Of all its curves, only GESPAR without hints depends on the tolerance. It often settles on a shifted copy,
        wastes its spike at position 0, and restarts before it has found the faintest ones. The other methods' failures are far from the signal.
      names: *forms
      max_k: 90
      where: {curve: [TSPR, GESPAR, "GESPAR, pinned"]}
      panels: tolerance

  fig20_support_cost:
    section: III-A
    success: support
    curves:
      TSPR:
        method: support-step
        grid: [{n: 10000, k: 50}, {n: 40000, k: 100}, {n: 160000, k: 200}, {n: 640000, k: 400}]
    figure:
      title: The cost of TSPR's support step
      caption: n = 4k², within TSPR's reach. The paper bounds the cost by O(k⁴).
      names: *forms
      y: seconds
      log_x: true

  fig21_noisy_scaling:
    section: IV
    success: support
    curves:
      noisy TSPR:
        method: support-step
        told: [c]
        options: {threshold: 0.5}
        grid:
          - {n: 65536, k: [14, 18, 22, 28], values: bounded, deleted: 1, inserted: 3}
          - {n: 524288, k: [22, 28, 36, 46], values: bounded, deleted: 1, inserted: 3}
          - {n: 4194304, k: [36, 48, 62, 78], values: bounded, deleted: 1, inserted: 3}
    figure:
      kind: half-point
      title: How the reach of noisy TSPR grows with n
      caption: The k at which half of the supports are found, with one lag deleted and three inserted.
      slopes: {noisy TSPR: 0.25}

  fig34_noise_theorem:
    section: IV
    success: support
    # With s = 1.5 n^(1/5), and a chance p = s/n of each insertion, which is o(s²/n).
    grid:
      - &theorem {n: 32768, k: 12, inserted: 12, insertion: bernoulli, support_model: bernoulli,
                  values: bounded, deleted: 1, deletion: each}
      - {<<: *theorem, n: 248832, k: 18, inserted: 18}
      - {<<: *theorem, n: 1048576, k: 24, inserted: 24}
      - {<<: *theorem, n: 17210368, k: 42, inserted: 42}
      - {<<: *theorem, n: 102400000, k: 60, inserted: 60}
      - {<<: *theorem, n: 1000000000, k: 95, inserted: 95}
    curves:
      "the proof's split": {method: support-step, told: [c], options: {threshold: 0.5}}
      "printed split, rounded down":
        {method: support-step, told: [c], options: {threshold: 0.5, split: printed, rounding: down}}
      "printed split, rounded up":
        {method: support-step, told: [c], options: {threshold: 0.5, split: printed, rounding: up}}
    figure:
      title: Theorem IV.1 under its own assumptions
      caption: >-
        The support is Bernoulli, with s = 1.5 n^(1/5) spikes on average, of values ±[1, 2]. Each lag is inserted with a chance of s/n, and each spike
        loses up to c = 1 of its distances. The theorem says that the share tends to 1. The algorithm splits the support after √K/4 points,
        and the proof after k/2.
      x: n
      y_label: Share with the exact support
      log_x: true

  fig35_support_theorem:
    section: III-A
    success: support
    curves:
      "t unrestricted, s = n^0.4":
        method: support-step
        grid:
          - &s4 {n: 100, k: 6, support_model: bernoulli}
          - &s16 {<<: *s4, n: 1000, k: 16}
          - &s40 {<<: *s4, n: 10000, k: 40}
          - &s100 {<<: *s4, n: 100000, k: 100}
          - &s251 {<<: *s4, n: 1000000, k: 251}
          - {<<: *s4, n: 10000000, k: 631}
          - {<<: *s4, n: 100000000, k: 1585, max_trials: 50}
          - {<<: *s4, n: 1000000000, k: 3981, max_trials: 40}
      "printed t, s = n^0.4":
        method: support-step
        options: {variant: printed}
        grid: [*s4, *s16, *s40, *s100, *s251]
      "printed t, s = n^0.3":
        method: support-step
        options: {variant: printed}
        grid:
          - {<<: *s4, n: 100, k: 4}
          - {<<: *s4, n: 1000, k: 8}
          - {<<: *s4, n: 10000, k: 16}
          - {<<: *s4, n: 100000, k: 32}
          - {<<: *s4, n: 1000000, k: 63}
          - {<<: *s4, n: 10000000, k: 126}
          - {<<: *s4, n: 100000000, k: 251}
          - {<<: *s4, n: 1000000000, k: 501}
    figure:
      title: Theorem III.2 under its own assumptions
      caption: >-
        The support is Bernoulli, with s spikes on average. The theorem says that the share tends to 1 for any power of n below 1/2.
        The printed t = (log s)^(1/3), rounded up, is 2 at every point here, and that serves only powers below 1/3.
      x: n
      y_label: Share with the exact support
      log_x: true

  fig36_signal_theorems:
    section: III
    tolerance: 1.0e-3
    grid: [*s4, *s16, *s40, *s100, {<<: *s251, max_trials: 50}]
    curves:
      TSPR: {method: tspr, options: {values: sdp}}
      SDP: {method: known-support, told: [support]}
    figure:
      title: Theorems III.1 and III.3 under their own assumptions
      caption: >-
        The support is Bernoulli, with s = n^0.4 spikes on average, of normal values. Both theorems say that the probability tends to 1.
        Success is a relative error below 0.001. The SDP's cost limits n.
      names: {TSPR: "TSPR, t unrestricted (III.1)", SDP: the SDP on the true support (III.3)}
      x: n
      log_x: true

  fig29_gespar_scaling:
    section: V-B
    tolerance: 1.0e-3
    curves:
      TSPR:
        method: tspr
        options: {values: sdp}
        grid:
          - {n: 200, k: [4, 8, 12, 16, 20]}
          - {n: 800, k: [8, 16, 22, 28, 36]}
          - {n: 3200, k: [16, 32, 42, 52, 64]}
          - {n: 12500, k: [40, 60, 80, 100, 120]}
      GESPAR:
        method: gespar
        told: [sparsity]
        options: {swaps: 6400}
        grid:
          - {n: 100, k: [22, 28, 34]}
          - {n: 200, k: [32, 40, 48]}
          - {n: 400, k: [44, 54, 66]}
          - {n: 800, k: [60, 72, 86]}
          - {n: 1600, k: [76, 92, 110]}
          - {n: 12500, k: [80, 120]}
      "GESPAR, pinned":
        method: gespar
        told: [sparsity]
        options: {swaps: 6400, hints: false, pinned: true}
        grid:
          - {n: 100, k: [14, 20, 28]}
          - {n: 200, k: [24, 32, 44]}
          - {n: 400, k: [30, 46, 66]}
          - {n: 800, k: [40, 64, 96]}
          - {n: 12500, k: [80, 120]}
      "GESPAR, no hints":
        method: gespar
        told: [sparsity]
        options: {swaps: 6400, hints: false}
        grid:
          - {n: 100, k: [20, 28]}
          - {n: 200, k: [34, 46]}
          - {n: 400, k: [54, 72]}
          - {n: 800, k: [80, 108]}
          - {n: 12500, k: [80, 120]}
    figure:
      kind: half-point
      title: How the reach of GESPAR and of TSPR grows with n
      caption: >-
        The k at which half of the signals are recovered, where the grid brackets that. From n = 800 on, GESPAR without hints often misses its faintest spikes
        at any k, so its point is vague there. GESPAR's exponents rest on few trials, and on n up to 1600.
      names: *forms
      slopes: {TSPR: 0.5, GESPAR: 0.333}

  # ===== Our own solvers. =====

  # The field's textbook problems: docs/extending.md shows how to enter a method.
  fig38_standard_set:
    tolerance: 0.05
    grid:
      - &exact {n: 256, k: [8, 12, 18, 26, 36, 50, 70, 96, 128]}
      - {n: 256, k: [8, 12, 18, 26, 36, 50, 70, 96], snr: 30, noise_on: power}
      - {n: 256, k: [8, 12, 18, 26, 36, 50, 70, 96], m: 256}
      - {n: 1024, k: [18, 36, 54, 80, 110, 150, 200, 260], width: 32, m: 32}
    curves:
      auto: {method: auto, time_limit: &equal_time 0.25}
      TSPR: {method: tspr, options: {values: sdp}, time_limit: *equal_time, grid: [{n: 256, k: [8, 12, 18, 26, 36]}]}
      GESPAR: {method: gespar, told: [sparsity], time_limit: *equal_time, grid: [*exact]}
      "GESPAR, no hints": {method: gespar, told: [sparsity], options: {hints: false}, time_limit: *equal_time}
      "Fienup, no hints": {method: fienup, told: [sparsity], options: {hints: false, starts: 1000}, time_limit: *equal_time}
      l1 Fienup: {method: l1-fienup, told: [sparsity], tune: {lam: [0.1, 0.2, 0.4, 0.8]}, time_limit: *equal_time}
      PR-GAMP:
        {method: prgamp, told: [sparsity], tune: {spike_share: [0.3, 0.7], noise_share: [0.03, 0.1]}, time_limit: *equal_time}
      RRR: {method: rrr, told: [sparsity], tune: {beta: [0.25, 0.5, 1]}, time_limit: *equal_time}
    figure:
      title: The standard set, at equal time
      caption: >-
        Normal values, and n = 256 or 32 by 32 pixels. The noise is white, on the power spectrum. Success is a relative error below 0.05.
        The baselines are told k; TSPR and auto are told nothing. Noisy TSPR and log-det are left out, since their SDPs cannot keep to the time. For the same reason TSPR stops at k = 36.
      names:
        <<: *forms
        "n = 256, no noise, m = 512": Exact, padded
        "n = 256, SNR = 30, m = 512": 30 dB, padded
        "n = 256, no noise, m = 256": Exact, unpadded
        "n = 1024, no noise, m = 32": Image, unpadded
      log_x: true
      intervals: bars

  fig30_noisy_spectrum:
    success: support
    grid:
      - {n: 64, k: 5, values: alike, noise_on: power, snr: [5, 10, 15, 20, 30]}
      - {n: 256, k: 20, values: alike, noise_on: power, snr: [5, 10, 15, 20, 30]}
    curves:
      auto: {method: auto, options: {attempts: 8}}
      GESPAR: {method: gespar, told: [sparsity, noise], options: {swaps: 6400, hints: false}}
    figure:
      title: White noise on the power spectrum
      caption: >-
        GESPAR's own experiment: values ±[3, 4], and a DFT of 2n. Success is the exact support. This GESPAR is our variant, which is free to shift and has no hints. It is told k and
        the noise; auto is told nothing. The bound is for unbiased methods on the true support, and auto can beat it by learning that the values are alike.
      names: &forms_without_hints {<<: *forms, GESPAR: GESPAR free to shift (ours), recover: auto (ours), posterior mean: posterior mean (ours)}
      x: snr
      y: [rate, error]
      panels: [n, k]

  fig37_posterior:
    tolerance: 0.2
    grid:
      - {n: 256, k: [6, 20], snr: [0, 5, 10, 15, 20, 30, 40]}
    curves:
      noisy TSPR: {method: tspr-noisy, told: [noise], options: {repair: false}}
      GESPAR: {method: gespar, told: [sparsity, noise], options: {swaps: 6400, hints: false}}
      recover: {method: auto}
      posterior mean: {method: posterior}
      least possible: {method: chain-from-truth, told: [signal]}
    figure:
      title: The error under white noise, and what each answer states of it, n = 256
      caption: >-
        Normal values. Noisy TSPR is told the noise, and GESPAR k too; auto and the posterior are told nothing. No answer is an error of 0 dB.
        Noisy TSPR runs as printed, and at this n is far outside the range of its theorem.
        The least possible is the error of the posterior mean when its chain starts at the truth. The bound is told the support, and holds only for unbiased methods.
        Below, only answers that state an error count: a posterior that converged, or a fit that the verdict passed, which for the baselines are few.
      names: *forms_without_hints
      x: snr
      y: [mse, error_over_stated]
      panels: k

  fig31_exact_samples:
    grid:
      - {scene: samples, n: [20, 30, 40, 60, 100], k: [3, 4, 5], values: [positive, complex]}
    curves:
      locate: {method: locate, options: {iterations: 300}}
    figure:
      title: A few sources from exact samples
      caption: >-
        Sources of sizes 0.5 to 1.5 lie anywhere in [0, 1/2], and the power is sampled at 0, 1, ..., n - 1. locate is told nothing.
        Success is "recovered", with exactly k sources, each within 1e-5.
      x: n
      x_label: Number of samples n
      hue: k
      panels: values

  fig32_unpadded:
    tolerance: 1.0e-3
    grid:
      - {n: 100, m: 100, k: [8, 12, 16, 20, 24, 28, 32, 36], values: uniform}
    curves:
      auto: {method: auto, time_limit: 1}
      RRR: {method: rrr, told: [sparsity], time_limit: 1}
      GESPAR: {method: gespar, told: [sparsity], time_limit: 1}
    figure:
      title: The unpadded DFT, n = m = 100
      caption: >-
        The experiment of Bendory and Edidin, with values uniform in (0, 1). RRR and GESPAR are told k, and auto is told
        nothing; none is told that the values are positive. Success is a relative error below 0.001, at the best circular shift.
      names: *forms_without_hints

  fig33_dft_length:
    tolerance: 1.0e-3
    grid:
      - {n: 64, m: [64, 80, 96, 112, 128], k: [8, 12, 16, 20, 24, 28]}
    curves:
      auto: {method: auto, time_limit: 0.5}
      "GESPAR, no hints": {method: gespar, told: [sparsity], options: {hints: false}, time_limit: 0.5}
    figure:
      kind: map
      title: Success against the length of the DFT, n = 64
      caption: >-
        Gaussian values. GESPAR is told k. Below m = 127, neither method uses n, so both search the whole circle of the DFT.
        Success is a relative error below 0.001.
      names: *forms
      x: k
      against: m

  # On the grid.
  fig14_pursuit:
    tolerance: 1.0e-3
    curves:
      pursuit:
        method: pursuit
        options: {attempts: 24}
        grid:
          - {n: 200, k: [8, 16, 32, 48, 64, 80]}
          - {n: 800, k: [16, 64, 160, 240]}
          - {n: 800, k: 320, max_trials: 25}
          - {n: 3200, k: [32, 128, 400, 800]}
          - {n: 3200, k: [1100, 1400], max_trials: 12}
          - {n: 12500, k: [40, 160, 640, 2000, 3000]}
          - {n: 12500, k: [4000, 5000], max_trials: 12}
      TSPR:
        method: tspr
        grid:
          - {n: 200, k: [4, 8, 12, 16, 20]}
          - {n: 800, k: [8, 16, 22, 28, 36]}
          - {n: 3200, k: [16, 32, 42, 52, 64]}
          - {n: 12500, k: [40, 60, 80, 100, 120]}
      GESPAR:
        method: gespar
        told: [sparsity]
        options: {swaps: 6400}
        grid:
          - {n: 200, k: [8, 16, 32]}
          - {n: 200, k: 48, max_trials: 12}
          - {n: 800, k: [16, 48]}
          - {n: 800, k: [64, 80], max_trials: 12}
          - {n: 3200, k: 32}
          - {n: 3200, k: [80, 110], max_trials: 12}
          - {n: 12500, k: [40, 80]}
      "GESPAR, no hints":
        method: gespar
        told: [sparsity]
        options: {swaps: 6400, hints: false}
        grid:
          - {n: 200, k: [16, 34]}
          - {n: 200, k: 46, max_trials: 12}
          - {n: 800, k: [16, 48, 80]}
          - {n: 800, k: 108, max_trials: 12}
          - {n: 3200, k: [32, 80, 128]}
          - {n: 3200, k: [170, 220], max_trials: 12}
          - {n: 12500, k: [40, 80, 160]}
          - {n: 12500, k: 240, max_trials: 12}
      Fienup:
        method: fienup
        told: [sparsity]
        options: {starts: 100}
        grid:
          - {n: 200, k: [8, 16, 24, 32, 48]}
          - {n: 800, k: [16, 32, 48, 64, 96]}
          - {n: 3200, k: [32, 80, 100, 128]}
          - {n: 12500, k: [40, 80, 120]}
          - {n: 12500, k: [160, 240], max_trials: 12}
    figure:
      title: Pursuit beside the paper's method and the baselines
      caption: >-
        No noise. GESPAR and Fienup are told k; pursuit and TSPR are not. Success is a relative error
        below 0.001. A curve that ends above zero was not run further.
      names: &forms_with_shortcut {<<: *forms, TSPR: TSPR with a shortcut (ours)}
      panels: n
      log_x: true

  fig15_pursuit_scaling:
    uses: fig14_pursuit
    figure:
      kind: half-point
      title: The reach of pursuit, TSPR and the baselines
      caption: The k at which half of the signals of Figure 14 are recovered, where its grid brackets that.
      names: *forms_with_shortcut

  fig16_noise_map:
    tolerance: 0.2
    grid:
      - {n: 2048, k: [8, 16, 32, 64, 128, 256], snr: [5, 10, 15, 20, 30]}
    curves:
      pursuit: {method: pursuit, options: {attempts: 6}}
    figure:
      kind: map
      against: snr
      names: *forms
      title: Pursuit under white noise, n = 2048
      caption: It is told neither k nor the noise. Success is a relative error below 0.2.

  fig17_star_field:
    tolerance: 0.05
    grid:
      - {n: 65536, width: 256, k: 100, values: positive, snr: [null, 30]}
    curves:
      auto: {method: auto}
    figure:
      kind: image
      title: 100 stars on 256 by 256
      caption: The first trial of each point, aligned to the truth. Success is a relative error below 0.05.

  fig27_hazards:
    tolerance: 0.2
    grid:
      - {hazard: blurred, n: 400, k: 6, snr: [null, 30], max_trials: 150}
      - {hazard: product, n: 400, k: 5, values: [normal, signs]}
      - {hazard: product, n: 400, k: 5, values: bounded, snr: 30, max_trials: 150}
      - {hazard: off-grid, n: 300, k: 8, values: bounded, max_trials: 100}
      - {hazard: order, n: 64, k: [2, 3, 5], values: alike}
      - {hazard: near-periodic, n: 400, k: 8, snr: [null, 30]}
      - {hazard: symmetric, n: 400, k: 10, values: bounded, snr: [null, 25]}
      - {hazard: dense, n: 300, k: 150, max_trials: 100}
      - {hazard: photons, n: 300, k: 10, values: positive, photons: 20}
      - {hazard: clipped, n: 300, k: 10, values: bounded, max_trials: 200}
      - {hazard: heavy-noise, n: 400, k: 8, snr: [10, 15]}
      - {hazard: few-lags, n: 40, k: 4, values: bounded, snr: 25, max_trials: 100}
    curves:
      recover: {method: recover, options: {attempts: 8}}
    figure:
      kind: verdicts
      title: What recover says of inputs meant to mislead it
      caption: >-
        An answer is wrong if its error passes 1e-6 without noise or 0.2 with it, if it has a false spike, or
        if it lacks one above its stated limit. For spikes off the grid, every answer is wrong.

  # Real instruments.
  fig22_locate:
    grid:
      - {scene: instrument, n: 2048, extent: 1000, values: positive, k: [20, 50, 70, 85, 100], photons: [3, 100]}
      - {scene: instrument, n: 2048, extent: 1000, values: signs, k: [20, 50, 70, 85], photons: [3, 100]}
    curves:
      locate: {method: locate, options: {iterations: 2000}}
    figure:
      title: Sources off the grid, from 2048 bins
      caption: >-
        Sizes 0.5 to 1.5, at least 2 pixels apart within 1000 pixels; a blur of 0.6 pixel, a beam stop, 2% dead
        bins and photon noise. locate is told nothing. Success is "recovered", with exactly k sources, each
        within half a pixel.
      hue: photons
      panels: values

  fig23_locate_errors:
    grid:
      - {scene: instrument, n: 2048, extent: 1000, values: positive, k: [10, 50], photons: [10, 100, 1000, 10000]}
    curves:
      locate: {method: locate, options: {iterations: 3000}}
    figure:
      title: Position errors beside the least possible
      caption: The instrument of Figure 22. The bound knows the envelope, which locate has to estimate. A median can lie just below it.
      x: photons
      y: error
      y_label: Median rms error (pixels)
      hue: k
      log_x: true

  fig25_crystals:
    curves:
      "locate, public":
        method: locate
        told: [count, values]
        options: {iterations: 25000}
        grid:
          - &public {scene: crystal, n: 128, dimensions: 2, file: "crystals/data<k><grade>", grade: [E, M, H],
             k: [100, 140, 175, 200, 225, 245, 265, 285, 300, 315, 330, 345, 360, 375, 385, 400]}
      "locate, generated":
        method: locate
        told: [count, values]
        options: {iterations: 25000}
        grid: [{scene: crystal, n: 128, dimensions: 2, grade: H, k: [100, 175, 225, 265]}]
      "RRR, public":
        method: rrr
        told: [count]
        options: {iterations: 100000}
        grid: [{<<: *public, grade: [E, M], k: [100, 140, 175]}, {<<: *public, grade: H, k: [100, 140]}]
      "RRR, generated":
        method: rrr
        told: [count]
        options: {iterations: 100000}
        grid: [{scene: crystal, n: 128, dimensions: 2, grade: H, k: 100}]
    figure:
      kind: crystals
      title: Crystals on 128 by 128
      caption: >-
        The benchmark of Elser, Lan and Bendory, and crystals generated like its hard grade. Both methods are told
        the number of atoms, and that they are positive. Iterations count every restart; one of locate's, on a finer grid, costs two to three of
        RRR's. Time is on one core, and for locate includes the refinement. Success is the benchmark's 95% test.
      # log10 of RRR's mean iterations, by Elser, Lan and Bendory (arXiv:1706.00399).
      published:
        E: [[100, 1.87], [140, 2.37], [175, 3.23], [200, 3.42], [225, 3.47], [245, 4.33], [265, 5.81], [285, 6.06], [300, 5.55], [315, 6.46], [330, 6.58], [345, 7.83], [360, 6.86], [375, 8.0]]
        M: [[100, 2.15], [140, 3.0], [175, 3.55], [200, 4.57], [225, 5.12], [245, 5.77], [265, 6.02], [285, 5.98], [300, 6.97], [315, 7.29], [330, 8.41]]
        H: [[100, 3.01], [140, 3.93], [175, 5.2], [200, 5.48], [225, 6.92], [245, 7.03], [265, 7.6], [285, 7.62], [300, 9.15]]

  fig26_distances:
    grid:
      - {scene: [line, loop], n: 100, k: 100, deviation: [1.0e-6, 1.0e-5, 5.0e-5, 1.0e-4, 1.5e-4, 2.0e-4, 3.0e-4]}
    curves:
      locate: {method: locate, options: {iterations: 1500}}
    figure:
      title: 100 points from their distances
      caption: >-
        locate is told neither the count nor the error. On the loop both arcs are listed. Success is
        "recovered", with every point within three times the error of one distance.
      x: deviation
      hue: scene
      log_x: true

# A folder of public data, laid out as docs/public-data.md says. Without it, these files, their
# figure, and every point that names a file are left out.
public_data: null
measurements:
  Double slit: {file: measured/double-slit.txt, kind: power, unit: /mm, expected: 0.3908}
  Soap film 012401: &film
    {file: measured/film-012401.xy, kind: power, axis: wavelength, band: [450, 950], unit: nm, expected: 67040}
  Soap film 024929: {<<: *film, file: measured/film-024929.xy, expected: 41981}
  Soap film 003582: {<<: *film, file: measured/film-003582.xy, expected: 9366}
  Speech with an echo: &echo {file: measured/echoes.mat, kind: waveform, variable: "y", unit: samples, expected: 1000}
  Speech with a nearer echo: {<<: *echo, variable: y2, expected: 501}
  Speech with two echoes: {<<: *echo, variable: y3, expected: 751}
  # `frames` describes raw images, whose mean power spectrum is taken. `converted` is for a folder
  # that has a converted copy in place of the owners' file.
  ADS 15182, speckle:
    file: measured/ads15182-frames.dat
    frames: {shape: [512, 512], dtype: "<u2"}
    kind: power
    unit: pixels
    expected: 14.1
    converted: {file: measured/ads15182-power.npy}
  STF 38, speckle: {file: measured/stf38-autocorrelation.npy, kind: autocorrelation, unit: pixels, expected: 57}
  A 1453, speckle: {file: measured/a1453-autocorrelation.npy, kind: autocorrelation, unit: pixels, expected: 5.6}
  AX Cir, interferometry:
    file: measured/ax-cir.oifits
    kind: power
    unit: mas
    expected: 29.19
    converted: {file: measured/ax-cir.csv, unit: rad, expected: 1.415e-7}

# Crystal structures: public files with their refined models, and generated molecules. `peers` has the
# median seconds of other programs' solved runs, or null if none solved it. No command here makes
# those: docs/crystals.md says where they came from.
structures:
  sucrose:
    {file: structures/sucrose/sucrose.hkl, model: structures/sucrose/sucrose.res, peers: {Superflip: 0.6, smtbx: 0.2, SHELXS-86: 0.1}}
  cod4003024:
    {file: structures/cod4003024/4003024.cif, peers: {Superflip: null, smtbx: 1.5, SHELXS-86: 0.0}}
  cod2240189:
    {file: structures/cod2240189/2240189.cif, peers: {Superflip: 2.0, smtbx: 0.5, SHELXS-86: 0.0}}
  alanine:
    {file: structures/alanine/iam.cif, peers: {Superflip: 0.9, smtbx: 0.7, SHELXS-86: null}}
  cod1552546:
    {file: structures/cod1552546/1552546.cif, peers: {Superflip: 23.1, smtbx: null, SHELXS-86: 0.0}}
  srv183:
    {file: structures/srv183/183.hkl, model: structures/srv183/183.res, peers: {Superflip: 17.2, smtbx: 0.8, SHELXS-86: 0.0}}
  biotin_ed:
    {file: structures/biotin_ed/biotin_talos.cif, peers: {Superflip: 17.3, smtbx: null, SHELXS-86: 0.0}}
  ni_i43d:
    {file: structures/ni_i43d/I-43d.cif, peers: {Superflip: 13.8, smtbx: null, SHELXS-86: null}}
  ntd106c:
    {file: structures/ntd106c/P-1.fcf, model: structures/ntd106c/P-1.cif, peers: {Superflip: 0.4, smtbx: 0.2, SHELXS-86: 0.1}}
  sh2185:
    {file: structures/sh2185/SH2185_Cu.cif, peers: {Superflip: 1.8, smtbx: 1.1, SHELXS-86: 0.1}}
  zp2:
    {file: structures/zp2/ZP2.hkl, model: structures/zp2/ZP2.ins, peers: {Superflip: 2.1, smtbx: 0.9, SHELXS-86: 0.1}}
  ntd51a:
    {file: structures/ntd51a/P21c.hkl, model: structures/ntd51a/p21c.res, peers: {Superflip: 1.2, smtbx: 0.4, SHELXS-86: 0.1}}
  p21n_cf3:
    {file: structures/p21n_cf3/p21n_cf3.hkl, model: structures/p21n_cf3/p21n_cf3.res, peers: {Superflip: 1.1, smtbx: 0.5, SHELXS-86: 0.1}}
  srv085:
    {file: structures/srv085/05srv085.hkl, model: structures/srv085/05srv085.ins, peers: {Superflip: 3.1, smtbx: 1.4, SHELXS-86: 0.2}}
  6mw0:
    {file: structures/6mw0/6mw0-sf.cif.gz, model: structures/6mw0/6mw0.cif, peers: {Superflip: 16.9, smtbx: null, SHELXS-86: null}}
  ccdc1979688:
    {file: structures/ccdc1979688/1979688.cif, peers: {Superflip: 4.6, smtbx: 12.1, SHELXS-86: 0.2}}
  7n2l:
    {file: structures/7n2l/7n2l.mtz, model: structures/7n2l/7n2l.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  4olr:
    {file: structures/4olr/4OLR.cif, model: structures/4olr/4OLR.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  5awl:
    {file: structures/5awl/5awl.mtz, model: structures/5awl/5awl.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  ni_p2c_twin:
    {file: structures/ni_p2c_twin/atomstwoline.cif, peers: {Superflip: 7.5, smtbx: 16.2, SHELXS-86: 0.4}}
  nc1371_in:
    {file: structures/nc1371_in/nc1371_in.cif, peers: {Superflip: 4.6, smtbx: 5.7, SHELXS-86: 0.3}}
  3q8j:
    {file: structures/3q8j/3q8j.mtz, model: structures/3q8j/3q8j.pdb, peers: {Superflip: 18.6, smtbx: null, SHELXS-86: null}}
  2igd:
    {file: structures/2igd/2igd.mtz, model: structures/2igd/2igd.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  1aho:
    {file: structures/1aho/1aho.mtz, model: structures/1aho/1aho.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  4xof:
    {file: structures/4xof/4xof.mtz, model: structures/4xof/4xof.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  4lzt:
    {file: structures/4lzt/4lzt.mtz, model: structures/4lzt/4lzt.pdb, peers: {Superflip: null, smtbx: null, SHELXS-86: null}}
  4axt:
    {file: structures/4axt/4axt.mtz, model: structures/4axt/4axt.pdb, peers: {Superflip: null, SHELXS-86: null}}
  molecule_30: {atoms: 30, space_group: P 21 21 21}
  molecule_60: {atoms: 60, space_group: P 21/c}
  molecule_120: {atoms: 120, space_group: P 21 21 21}
