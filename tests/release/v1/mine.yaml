scale: test
only: [mine]
notebooks: false
samples: sheet.csv
experiments:
  fig3_fast_algorithms: {curves: {GESPAR: {trials: 2}, "Fienup, no hints": null}}
  mine:
    trials: 2
    tolerance: 1.0e-3
    grid:
      - {n: 200, k: [5, 30], values: complex}
    curves:
      TSPR: {method: tspr}
      -3 dB: {method: gespar, told: [sparsity], options: {swaps: 20}}
    figure: {title: Mine, hue: curve}
