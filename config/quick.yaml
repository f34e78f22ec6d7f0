# The default: the paper's own n, with fewer trials and smaller budgets. Each figure states both.
trials: 20
chunk_seconds: 40

structures: {molecule_120: null}

experiments:
  fig1_known_support:
    trials: 5
    grid:
      - {n: 32, k: [4, 8, 10, 12, 14, 16, 18, 20, 24]}
      - {n: 64, k: [8, 16, 20, 24, 28, 32, 36]}
      - {n: 128, k: [16, 32, 48, 56, 64], max_trials: 3}
      - {n: 256, k: [32, 64, 96, 128], max_trials: 2}
  fig2_tspr: {trials: 20, curves: {TSPR: {trials: 6}}}
  fig3_fast_algorithms:
    curves:
      "TSPR, our shortcut": {trials: 20}
      GESPAR: {trials: 4, options: {swaps: 300}}
      "GESPAR, pinned": {trials: 2, options: {swaps: 200}}
      "GESPAR, no hints": {trials: 3, options: {swaps: 300}}
      Fienup: {trials: 5, options: {starts: 10}}
      "Fienup, no hints": {trials: 5, options: {starts: 10}}
  fig4_sdp:
    curves:
      TSPR: {trials: 40}
      "TSPR, our shortcut": {trials: 40}
      log-det: {trials: 3, options: {iterations: 5}}
      "log-det, no hints": {trials: 2, options: {iterations: 5}, grid: [{n: 64, k: [0, 4, 8, 12, 16, 20]}]}
      "log-det, no hints, no l1": {trials: 2, options: {iterations: 5}, grid: [{n: 64, k: [0, 2, 4]}]}
  fig5_support_models: {trials: 10}
  fig6_identifiability:
    trials: 10
    grid:
      - {n: 11, k: [3, 4, 9, 10], support_model: [all-aperiodic, all-periodic], values: [normal, complex]}
      - {n: 16, k: [4, 6, 8, 10, 12, 14], support_model: [uniform, bernoulli], values: [normal, complex]}
  fig11_printed_tspr: {trials: 10}
  fig7_noisy_support: {trials: 1}
  fig8_stability: {trials: 1}
  fig9_white_noise: {trials: 2}
  fig10_scaling: {trials: 8}
  fig12_relaxation: {trials: 4}
  fig13_run_times:
    trials: 10
    curves:
      "GESPAR, n = 512": {trials: 6, options: {swaps: 1600}}
      "GESPAR, no hints, n = 512": {trials: 3, options: {swaps: 1600}}
      "GESPAR, no hints, pinned, n = 512": {trials: 3, options: {swaps: 1600}}
  fig14_pursuit:
    curves:
      TSPR: {trials: 10}
      pursuit: {trials: 1, options: {attempts: 4}}
      GESPAR: {trials: 2, options: {swaps: 150}}
      "GESPAR, no hints": {trials: 1, options: {swaps: 80}}
      Fienup: {trials: 3, options: {starts: 10}}
  fig16_noise_map:
    curves:
      pursuit: {trials: 2, options: {attempts: 4}}
  fig17_star_field: {trials: 1}
  fig18_like_sizes:
    curves:
      Fienup: {trials: 4, options: {starts: 10}}
      "Fienup, no hints": {trials: 4, options: {starts: 10}}
  fig35_support_theorem:
    curves:
      "t unrestricted, s = n^0.4":
        grid:
          - &s4 {n: 100, k: 6, support_model: bernoulli}
          - {<<: *s4, n: 10000, k: 40}
          - {<<: *s4, n: 1000000, k: 251}
          - {<<: *s4, n: 100000000, k: 1585, max_trials: 3}
  fig36_signal_theorems:
    grid: [*s4, {<<: *s4, n: 1000, k: 16}, {<<: *s4, n: 10000, k: 40}, {<<: *s4, n: 100000, k: 100, max_trials: 5}]
  fig21_noisy_scaling: {trials: 8}
  fig29_gespar_scaling:
    curves:
      TSPR: {trials: 8}
      GESPAR: &few_swaps {trials: 1, options: {swaps: 80}}
      "GESPAR, pinned": *few_swaps
      "GESPAR, no hints": *few_swaps
  fig30_noisy_spectrum: {trials: 1, curves: {auto: {options: {attempts: 2}}, GESPAR: {options: {swaps: 200}}}}
  fig37_posterior:
    trials: 1
    grid: [{n: 256, k: [6, 20], snr: [5, 15, 30]}]
    curves: {GESPAR: {options: {swaps: 200}}}
  fig31_exact_samples:
    trials: 2
    grid: [{scene: samples, n: [30, 40, 60], k: [3, 4, 5], values: [positive, complex]}]
  fig38_standard_set:
    trials: 1
    grid:
      - &exact {n: 256, k: [12, 36, 96]}
      - {n: 256, k: [12, 36, 96], snr: 30, noise_on: power}
      - {n: 256, k: [12, 26, 70], m: 256}
      - {n: 1024, k: [36, 80, 200], width: 32, m: 32}
    curves:
      auto: &shorter {time_limit: 0.1}
      TSPR: {<<: *shorter, grid: [{n: 256, k: [12, 36]}]}
      GESPAR: {<<: *shorter, grid: [*exact]}
      "GESPAR, no hints": *shorter
      "Fienup, no hints": *shorter
      l1 Fienup: &untuned {<<: *shorter, tune: null}
      PR-GAMP: *untuned
      RRR: *untuned
  fig32_unpadded: {trials: 2, curves: {auto: &brief {time_limit: 0.2}, RRR: *brief, GESPAR: *brief}}
  fig33_dft_length: {trials: 1, curves: {auto: *shorter, "GESPAR, no hints": *shorter}}
  fig22_locate: {trials: 1, curves: {locate: {options: {iterations: 1000}}}}
  fig23_locate_errors: {trials: 1}
  fig25_crystals:
    trials: 1
    curves:
      "locate, public":
        grid: [{scene: crystal, n: 128, dimensions: 2, file: "crystals/data<k><grade>", grade: [E, M], k: [100, 200, 300]}]
      "RRR, public": {options: {iterations: 10000}}
      "RRR, generated": {trials: 3}
  fig26_distances: {trials: 2, curves: {locate: {options: {iterations: 500}}}}
  fig27_hazards: {trials: 2}
