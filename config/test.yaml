# Tiny sizes, to exercise every rule. The numbers mean nothing.
trials: 3
chunk_seconds: 1000

structures: {molecule_60: null, molecule_120: null}

experiments:
  fig1_known_support:
    grid: [{n: [16, 32], k: [4, 14]}]
  fig2_tspr:
    trials: 10
    grid: [{n: [1000, 2000], k: [10, 30, 50]}]
  fig3_fast_algorithms:
    grid: [{n: 256, k: [5, 15]}]
    curves:
      GESPAR: {options: {swaps: 50}}
      "GESPAR, pinned": {options: {swaps: 50}}
      "GESPAR, no hints": {options: {swaps: 50}, grid: null}
      Fienup: {options: {starts: 5}}
      "Fienup, no hints": {options: {starts: 5}}
    figure: {title: "Fast algorithms, n = 256"}
  fig4_sdp:
    grid: [{n: 16, k: [0, 3, 6]}]
    figure: {title: "SDP algorithms, n = 16"}
  fig5_support_models:
    grid: [{n: 12500, k: [40, 100], support_model: [uniform, bernoulli]}]
  fig6_identifiability:
    grid:
      - {n: 6, k: [3, 4], support_model: [all-aperiodic, all-periodic], values: [normal, complex]}
      - {n: 12, k: [4, 8], support_model: [uniform, bernoulli], values: [normal, complex]}
  fig7_noisy_support:
    grid: [{n: 65536, k: [8, 10], values: bounded, deleted: 1, deletion: [total, each], inserted: 3}]
  fig8_stability:
    grid: [{n: 65536, k: 6, values: bounded, eta: [1.0e-3, 1.0e-1]}]
    curves: {faint lags deleted: {grid: null}, normal values: null}
  fig9_white_noise:
    grid: [{n: 2048, k: 6, snr: [30, 60]}]
    figure: {title: "White noise, n = 2048, k = 6"}
  fig10_scaling:
    curves:
      TSPR: {grid: [{n: 1000, k: [10, 50]}, {n: 10000, k: [40, 120]}]}
      one Intersection Step: {grid: [{n: [1000, 10000], k: [5, 30]}]}
  fig11_printed_tspr:
    grid: [{n: 12500, k: [20, 80]}]
  fig12_relaxation:
    grid: [{n: 16, k: [3, 4]}]
  fig13_run_times:
    curves:
      "TSPR, n = 25000": {grid: [{n: 25000, k: [20, 100]}]}
      "TSPR with the SDP, n = 25000": {grid: [{n: 25000, k: [10, 20]}]}
      "GESPAR, n = 512": {grid: [{n: 512, k: [10, 15]}]}
      "GESPAR, no hints, n = 512": null
      "GESPAR, no hints, pinned, n = 512": null
  fig14_pursuit:
    curves:
      pursuit: {options: {attempts: 3}, grid: [{n: [200, 400], k: [16, 190]}]}
      TSPR: {grid: [{n: [200, 400], k: [5, 30]}]}
      GESPAR: null
      "GESPAR, no hints": null
      Fienup: null
  fig16_noise_map:
    grid: [{n: 2048, k: [8, 32], snr: [20, 30]}]
  fig17_star_field:
    grid: [{n: 4096, width: 64, k: 20, values: positive, snr: [null, 30]}]
    figure: {title: 20 stars on 64 by 64}
  fig18_like_sizes:
    grid: [{n: 256, k: [5, 15], values: alike}]
    curves: {Fienup: {options: {starts: 5}}, "Fienup, no hints": null}
    figure: {title: "Values of like size, n = 256"}
  fig20_support_cost:
    curves:
      TSPR: {grid: [{n: 400, k: 10}, {n: 1600, k: 20}]}
  fig21_noisy_scaling:
    curves:
      noisy TSPR: {grid: [{n: [16384, 65536], k: [12, 40], values: bounded, deleted: 1, inserted: 3}]}
  fig34_noise_theorem:
    grid: [{n: [16384, 32768], k: 12, inserted: 12, insertion: bernoulli, support_model: bernoulli, values: bounded, deleted: 1, deletion: each}]
  fig35_support_theorem:
    curves:
      "t unrestricted, s = n^0.4": {grid: &growing [{n: 100, k: 6, support_model: bernoulli}, {n: 10000, k: 40, support_model: bernoulli}]}
      "printed t, s = n^0.4": {grid: *growing}
      "printed t, s = n^0.3": null
  fig36_signal_theorems: {grid: *growing}
  fig29_gespar_scaling:
    curves:
      TSPR: {grid: [{n: [200, 400], k: [5, 30]}]}
      GESPAR: null
      "GESPAR, pinned": null
      "GESPAR, no hints": {options: {swaps: 20}, grid: [{n: [50, 100], k: [3, 25]}]}
  fig30_noisy_spectrum:
    grid: [{n: 64, k: 5, values: alike, noise_on: power, snr: [20, 30]}]
  fig37_posterior:
    trials: 1
    grid: [{n: 64, k: 4, snr: [15, 30]}]
    curves: {GESPAR: {options: {swaps: 20}}}
    figure: {title: "The error under white noise, n = 64"}
  fig31_exact_samples:
    grid: [{scene: samples, n: [40, 60], k: 3, values: positive}]
  # Without a limit on time, so that every run has the same outcomes.
  fig38_standard_set:
    trials: 1
    grid: [{n: 64, k: [3, 6], width: 8, m: 8}, {n: 32, k: [3, 6]}]
    curves:
      {auto: null, TSPR: null, GESPAR: null, "GESPAR, no hints": null, "Fienup, no hints": null, RRR: null,
       l1 Fienup: {time_limit: null, options: {starts: 2, iterations: 50}},
       PR-GAMP: {time_limit: null, options: {starts: 2, iterations: 50}, tune: null}}
  fig32_unpadded:
    grid: [{n: 40, m: 40, k: [4, 6], values: uniform}]
    curves:
      auto: {time_limit: null, options: {attempts: 1}}
      RRR: {time_limit: null, options: {iterations: 500}}
      GESPAR: {time_limit: null, options: {swaps: 50}}
    figure: {title: "The unpadded DFT, n = m = 40"}
  fig33_dft_length:
    trials: 1
    grid: [{n: 32, m: [48, 64], k: [4, 6]}]
    curves:
      auto: {time_limit: null, options: {attempts: 1}}
      "GESPAR, no hints": {time_limit: null, options: {swaps: 50}}
    figure: {title: "Success against the length of the DFT, n = 32"}
  fig22_locate:
    trials: 1
    grid: [{scene: instrument, n: 512, extent: 250, values: positive, k: [3, 12], photons: [100, 1000]}]
  fig23_locate_errors: {uses: fig22_locate}
  fig25_crystals:
    trials: 1
    curves:
      "locate, public": null
      "RRR, public": null
      "locate, generated": {grid: &small [{scene: crystal, n: 64, dimensions: 2, grade: E, k: [30, 36]}]}
      "RRR, generated": {grid: *small, options: {iterations: 300}}
    figure: {title: Crystals on 64 by 64}
  fig26_distances:
    trials: 1
    grid: [{scene: [line, loop], n: 30, k: 30, deviation: [1.0e-6, 1.0e-4]}]
    figure: {title: 30 points from their distances}
  fig27_hazards:
    grid: [{hazard: product, n: 400, k: 5}, {hazard: heavy-noise, n: 400, k: 8, snr: 15}]
