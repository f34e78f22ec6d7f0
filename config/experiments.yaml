# Every experiment, on the grids of the published run. A scale's file overrides parts of this one.
# docs/configuration.md explains the keys.
seed: 0
solver: auto
timeout: 900
notebooks: true

experiments:
  # The paper's four figures.
  fig1_known_support:
    tolerance: 1.0e-2
    grid:
      - {n: 32, k: [4, 8, 10, 12, 14, 16, 18, 20, 24]}
      - {n: 64, k: [8, 16, 20, 24, 28, 32, 36, 40]}
      - {n: 128, k: [16, 32, 40, 48, 56, 64, 72]}
      - {n: 256, k: [32, 64, 80, 96, 112, 128]}
    curves:
      SDP: {method: known-support, told: [support]}
    figure:
      title: The SDP on a known support
      caption: >-
        The paper's Figure 1. Success is a relative error below 0.01, with λ = 0. At very small k, one
        entry that holds most of the energy lets the SDP spread it over a higher rank.
      hue: n
      log_x: true
      marks:
        - {x: 16, label: "paper: recovery up to k ≈ n/2"}
        - {x: 32, label: "paper: recovery up to k ≈ n/2"}
        - {x: 64, label: "paper: recovery up to k ≈ n/2"}
        - {x: 128, label: "paper: recovery up to k ≈ n/2"}

  fig2_tspr:
    grid:
      - {n: 12500, k: [20, 40, 50, 60, 70, 80, 90, 100, 110, 120]}
      - {n: 25000, k: [20, 60, 80, 90, 100, 110, 120, 130, 140, 160]}
      - {n: 50000, k: [20, 80, 100, 120, 140, 150, 160, 170, 180, 200, 220]}
    curves:
      TSPR: {method: tspr}
    figure:
      title: TSPR
      caption: The paper's Figure 2. Success is a relative error below 1e-8.
      hue: n
      marks:
        - {x: 80, y: 0.5, label: stated in the paper}
        - {x: 160, y: 0.5, label: stated in the paper}

  fig3_fast_algorithms:
    tolerance: 1.0e-3
    grid:
      - {n: 6400, k: [20, 30, 40, 50, 60, 70, 80, 90]}
    curves:
      TSPR: {method: tspr}
      GESPAR: {method: gespar, told: [sparsity], options: {swaps: 6400}}
      "GESPAR, no hints":
        method: gespar
        told: [sparsity]
        options: {swaps: 6400, hints: false}
        grid: [{n: 6400, k: [20, 40, 50, 70, 90]}]
      Fienup: {method: fienup, told: [sparsity], options: {starts: 100}}
      "Fienup, no hints": {method: fienup, told: [sparsity], options: {starts: 100, hints: false}}
    figure:
      title: Fast algorithms, n = 6400
      caption: >-
        The paper's Figure 3, where TSPR beats sparse Fienup and is almost on par with GESPAR.
        The baselines are told k. Success is a relative error below 0.001.

  fig4_sdp:
    tolerance: 1.0e-3
    grid:
      - {n: 64, k: [0, 2, 4, 6, 8, 10, 12, 14, 16, 20]}
    curves:
      TSPR: {method: tspr}
      log-det: {method: logdet, options: {iterations: 10}}
      "log-det, no hints":
        method: logdet
        options: {iterations: 10, hints: false}
        grid: [{n: 64, k: [0, 2, 4, 8, 12, 20]}]
    figure:
      title: SDP algorithms, n = 64
      caption: >-
        The paper's Figure 4, where the two perform similarly. Hints confine log-det to W ∩ (L - W).
        Success is a relative error below 0.001.

  # The paper's other statements.
  fig5_support_models:
    grid:
      - {n: 12500, k: [40, 50, 60, 70, 80, 90, 100, 110, 120], support_model: [uniform, bernoulli]}
    curves:
      TSPR: {method: tspr}
    figure:
      title: Bernoulli and uniform supports, n = 12500
      caption: TSPR. For Bernoulli supports k is the expected sparsity, the paper's s.
      hue: support_model
      marks: [{x: 80, y: 0.5, label: stated in the paper}]

  fig6_identifiability:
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
        unique. Above, every support up to a small length; below, random longer ones, which are
        periodic now and then. Real and complex values overlap.
      y_label: Share that is unique
      hue: values
      style: n
      panels: support_model

  fig7_noisy_support:
    success: support
    grid:
      - {n: 1048576, k: [8, 12, 16, 20, 24], values: bounded, deleted: [1, 2], deletion: [total, each], inserted: 3}
    curves:
      corrected split: {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5}}
      printed split: {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, split: printed}}
      "printed split, rounded down":
        {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, split: printed, rounding: down}}
      "printed split, rounded up":
        {method: tspr-noisy, told: [c], options: {threshold: 0.5, eta: 4.5, split: printed, rounding: up}}
    figure:
      title: Noisy TSPR under the theorem's model
      caption: >-
        Values are ±[1, 2]; c lags are deleted and three inserted. The printed split jumps as √K/4 passes
        a whole number; where that is below the c + 2 points of step (v), it uses those that it has.
      y_label: Share with the exact support
      hue: deleted
      style: curve
      panels: n

  fig8_stability:
    success: support
    grid:
      - {n: 262144, k: [6, 12], values: bounded, eta: [1.0e-4, 1.0e-3, 1.0e-2, 1.0e-1, 0.4]}
    curves:
      noisy TSPR: {method: tspr-noisy, told: [eta], options: {threshold: 0.5, c: 0}}
    figure:
      title: Error of the relaxed SDP
      caption: Noise of norm η on the occupied lags; trials in which the support was found.
      x: eta
      y: lifted_error
      hue: k
      log_x: true

  fig9_white_noise:
    tolerance: 0.05
    grid:
      - {n: 32768, k: 10, snr: [10, 20, 30, 40, 50, 60]}
    curves:
      noisy TSPR: {method: tspr-noisy, told: [noise]}
      auto: {method: auto}
      least squares on the true support: {method: least-squares, told: [support]}
    figure:
      title: White noise, n = 32768, k = 10
      caption: Standard normal values. Noisy TSPR is told the noise; auto is told nothing.
      x: snr
      y: error

  fig10_scaling:
    success: support
    curves:
      TSPR:
        method: tspr
        grid:
          - {n: 1000, k: [18, 22, 26, 30, 34]}
          - {n: 10000, k: [60, 68, 76, 84, 92]}
          - {n: 100000, k: [180, 200, 220, 240, 260]}
          - {n: 1000000, k: [540, 600, 660, 720]}
      one Intersection Step:
        method: tspr
        options: {variant: intersection}
        grid:
          - {n: 1000, k: [6, 8, 10, 12, 14]}
          - {n: 10000, k: [10, 13, 16, 20, 24]}
          - {n: 100000, k: [18, 23, 28, 34, 42]}
          - {n: 1000000, k: [32, 42, 54, 70]}
    figure:
      kind: half-point
      title: How the reach grows with n
      caption: The k at which half of the supports are recovered.
      slopes: {TSPR: 0.5, one Intersection Step: 0.25}

  fig11_printed_tspr:
    grid:
      - {n: 12500, k: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]}
    curves:
      "all certified points (ours)": {method: tspr}
      "printed, t = 2": {method: tspr, options: {variant: printed, t: 2}}
      "printed, t = 4": {method: tspr, options: {variant: printed, t: 4}}
      "printed, t = 6": {method: tspr, options: {variant: printed, t: 6}}
      "printed, t = 8": {method: tspr, options: {variant: printed, t: 8}}
    figure:
      title: TSPR as printed, n = 12500
      caption: The printed t = (log s)^(1/3) is below 2 at every size in the paper.
      marks: [{x: 80, y: 0.5, label: stated in the paper}]

  fig12_relaxation:
    tolerance: 1.0e-2
    grid:
      - {n: 16, k: [2, 3, 4, 5, 6]}
    curves:
      known support: {method: known-support, told: [support]}
      "no support, λ = 0.1": {method: relaxation, options: {lam: 0.1}}
      "no support, λ = 1": {method: relaxation, options: {lam: 1}}
      "no support, λ = 1, rising weights": {method: relaxation, options: {lam: 1, weights: ramp}}
      "no support, λ = 1, random weights": {method: relaxation, options: {lam: 1, weights: random}}
    figure:
      title: Trace plus l1 without a support, n = 16
      caption: >-
        The paper says that this relaxation fails. Success is a relative error below 0.01. Even a known
        support fails where one entry holds most of the energy, as it always does at k = 2.

  fig13_run_times:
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
    figure:
      title: Run times
      caption: Processor time on one thread. The paper's are means, on other hardware.
      y: seconds
      marks:
        - {x: 100, y: 0.08, label: "paper: TSPR 80 ms, GESPAR 33 s"}
        - {x: 35, y: 33, label: "paper: TSPR 80 ms, GESPAR 33 s"}

  # Beyond the paper.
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
          - {n: 3200, k: [1100, 1400], max_trials: 25}
          - {n: 12500, k: [40, 160, 640, 2000, 3000]}
          - {n: 12500, k: [4000, 5000], max_trials: 25}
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
          - {n: 200, k: [8, 16, 32, 48]}
          - {n: 800, k: [16, 48, 64, 96]}
          - {n: 3200, k: [32, 80, 128]}
          - {n: 12500, k: [40, 80, 120]}
      "GESPAR, no hints":
        method: gespar
        told: [sparsity]
        options: {swaps: 6400, hints: false}
        grid: [{n: 12500, k: 80}]
      Fienup:
        method: fienup
        told: [sparsity]
        options: {starts: 100}
        grid:
          - {n: 200, k: [8, 16, 24, 32, 48]}
          - {n: 800, k: [16, 32, 48, 64, 96]}
          - {n: 3200, k: [32, 80, 100, 128]}
          - {n: 12500, k: [40, 80, 120, 160, 240]}
    figure:
      title: Pursuit beside the paper's method and the baselines
      caption: >-
        No noise. GESPAR and Fienup are told k; pursuit and TSPR are not. Success is a relative error
        below 0.001. A curve that ends above zero was not run further.
      panels: n
      log_x: true

  fig15_pursuit_scaling:
    uses: fig14_pursuit
    figure:
      kind: half-point
      title: Past the square-root barrier
      caption: The k at which half of the signals are recovered, where the grid brackets it.

  fig16_noise_map:
    tolerance: 0.2
    grid:
      - {n: 2048, k: [8, 16, 32, 64, 128, 256], snr: [5, 10, 15, 20, 30]}
    curves:
      pursuit: {method: pursuit, options: {attempts: 6}}
    figure:
      kind: map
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

  # More of the paper's statements.
  fig18_like_sizes:
    tolerance: 1.0e-3
    grid:
      - {n: 6400, k: [20, 40, 60, 80], values: alike}
    curves:
      TSPR: {method: tspr}
      Fienup: {method: fienup, told: [sparsity], options: {starts: 100}}
      "Fienup, no hints": {method: fienup, told: [sparsity], options: {starts: 100, hints: false}}
    figure:
      title: Values of like size, n = 6400
      caption: >-
        Figure 3's setting, with values of ±[3, 4] in place of Gaussian ones. Success is a relative error
        below 0.001.

  fig20_support_cost:
    success: support
    curves:
      TSPR:
        method: support-step
        grid: [{n: 10000, k: 50}, {n: 40000, k: 100}, {n: 160000, k: 200}, {n: 640000, k: 400}]
    figure:
      title: The cost of TSPR's support step
      caption: n = 4k², within TSPR's reach. The paper bounds the cost by O(k⁴).
      y: seconds
      log_x: true

  fig21_noisy_scaling:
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
