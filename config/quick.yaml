# The default: the paper's own n, with fewer trials and smaller budgets. Each figure states both.
trials: 20
chunk_seconds: 40

experiments:
  fig1_known_support: {trials: 5}
  fig2_tspr: {trials: 60}
  fig3_fast_algorithms:
    curves:
      TSPR: {trials: 60}
      GESPAR: {trials: 6, options: {swaps: 600}}
      "GESPAR, no hints": {trials: 3, options: {swaps: 300}}
      Fienup: {trials: 10, options: {starts: 20}}
      "Fienup, no hints": {trials: 6, options: {starts: 20}}
  fig4_sdp:
    curves:
      TSPR: {trials: 100}
      log-det: {trials: 8, options: {iterations: 5}}
      "log-det, no hints": {trials: 3, options: {iterations: 5}}
      "log-det, no hints, no l1": {trials: 3, options: {iterations: 5}}
  fig5_support_models: {trials: 60}
  fig7_noisy_support: {trials: 6}
  fig8_stability: {trials: 10}
  fig9_white_noise: {trials: 10}
  fig10_scaling: {trials: 12}
  fig13_run_times:
    trials: 10
    curves:
      "GESPAR, n = 512": {trials: 6, options: {swaps: 1600}}
      "GESPAR, no hints, n = 512": {trials: 3, options: {swaps: 1600}}
      "GESPAR, no hints, pinned, n = 512": {trials: 3, options: {swaps: 1600}}
  fig14_pursuit:
    curves:
      pursuit: {trials: 3, options: {attempts: 5}}
      GESPAR: {trials: 3, options: {swaps: 150}}
      "GESPAR, no hints": {trials: 3, options: {swaps: 150}}
      Fienup: {trials: 3, options: {starts: 10}}
  fig16_noise_map:
    curves:
      pursuit: {trials: 5, options: {attempts: 4}}
  fig17_star_field: {trials: 4}
  fig18_like_sizes:
    trials: 5
    curves:
      Fienup: {options: {starts: 20}}
      "Fienup, no hints": {options: {starts: 20}}
  fig21_noisy_scaling: {trials: 8}
  fig29_gespar_scaling: {curves: {"GESPAR, no hints": {trials: 2, options: {swaps: 400}}}}
  fig30_noisy_spectrum: {trials: 4, curves: {GESPAR: {options: {swaps: 200}}}}
  fig31_exact_samples: {trials: 2}
  fig22_locate: {trials: 3, curves: {locate: {options: {iterations: 1000}}}}
  fig23_locate_errors: {trials: 5}
  fig25_crystals:
    trials: 1
    curves:
      "locate, public":
        grid: [{scene: crystal, n: 128, dimensions: 2, file: "crystals/data<k><grade>", grade: [E, M], k: [100, 200, 300]}]
      "RRR, public": {options: {iterations: 10000}}
      "RRR, generated": {trials: 3}
  fig26_distances: {trials: 4, curves: {locate: {options: {iterations: 500}}}}
  fig27_hazards: {trials: 10}
