# The published run.
trials: 100
chunk_seconds: 120
survey: true

experiments:
  fig2_tspr:
    trials: 400
    curves:
      # The SDP is slow, so most of its trials go to the two points that the paper states.
      TSPR:
        grid:
          - {n: 12500, k: [20, 40, 50, 60, 70, 90, 100, 110, 120], max_trials: 100}
          - {n: 25000, k: [20, 60, 80, 90, 100, 110, 120, 130, 140, 160], max_trials: 100}
          - {n: 50000, k: [20, 80, 100, 120, 140, 150, 170, 180, 200, 220], max_trials: 100}
          - {n: 12500, k: 80}
          - {n: 50000, k: 160}
  fig5_support_models: {trials: 200}
  fig11_printed_tspr: {trials: 200}
  fig3_fast_algorithms:
    curves:
      # On to where they fall. A failure of GESPAR takes minutes there.
      GESPAR: {trials: 40, grid: [{n: 6400, k: [20, 30, 40, 50, 60, 70, 80, 90, 110]}]}
      "GESPAR, no hints": {trials: 40, grid: [{n: 6400, k: [20, 30, 40, 50, 60, 70, 80, 90, 110, 130, 170, 200, 230]}]}
      "GESPAR, pinned": {trials: 40}
      Fienup: {trials: 40, grid: [&further {n: 6400, k: [20, 30, 40, 50, 60, 70, 80, 90, 110, 130, 150]}]}
      "Fienup, no hints": {trials: 40, grid: [*further]}
  fig4_sdp:
    curves:
      TSPR: {trials: 1000}
      "TSPR, our shortcut": {trials: 1000}
      log-det: {trials: 40}
      # The verdict turns on where this curve crosses one half, so most trials go there.
      "log-det, no hints":
        trials: 400
        grid: [{n: 64, k: [6, 8, 10]}, {n: 64, k: [0, 2, 4, 12, 14, 16, 20], max_trials: 40}]
      "log-det, no hints, no l1": {trials: 40}
  fig13_run_times:
    curves:
      "GESPAR, n = 512": {trials: 25}
      "GESPAR, no hints, n = 512": {trials: 25}
      "GESPAR, no hints, pinned, n = 512": {trials: 25}
  fig14_pursuit:
    curves:
      pursuit: {trials: 25}
      GESPAR: {trials: 25}
      "GESPAR, no hints": {trials: 25}
      Fienup: {trials: 25}
  fig7_noisy_support: {trials: 50}
  fig34_noise_theorem: {trials: 1000}
  fig35_support_theorem: {trials: 200}
  fig36_signal_theorems: {trials: 200}
  fig9_white_noise: {trials: 50}
  fig16_noise_map: {trials: 25}
  fig17_star_field: {trials: 25}
  fig18_like_sizes:
    curves:
      Fienup: {trials: 25}
      "Fienup, no hints": {trials: 25}
  fig29_gespar_scaling:
    curves:
      GESPAR: {trials: 16}
      "GESPAR, pinned": {trials: 16}
      "GESPAR, no hints": {trials: 12}
  fig38_standard_set: {trials: 40}
  fig30_noisy_spectrum: {trials: 50}
  fig37_posterior: {trials: 25}
  fig32_unpadded: {trials: 25}
  fig33_dft_length: {trials: 12}
  fig31_exact_samples: {trials: 15}
  fig22_locate: {trials: 15}
  fig23_locate_errors: {trials: 25}
  fig25_crystals:
    trials: 3
    curves:
      "RRR, public": {trials: 10}
      "RRR, generated": {trials: 20}
  fig26_distances: {trials: 15}
  fig27_hazards: {trials: 150}
