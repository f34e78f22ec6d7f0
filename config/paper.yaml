# The published run.
trials: 100
chunk_seconds: 120

experiments:
  fig2_tspr: {trials: 400}
  fig5_support_models: {trials: 400}
  fig11_printed_tspr: {trials: 200}
  fig3_fast_algorithms:
    curves:
      GESPAR: {trials: 25}
      "GESPAR, no hints": {trials: 25}
      "Fienup, no hints": {trials: 25}
  fig13_run_times:
    curves:
      "GESPAR, n = 512": {trials: 25}
      "GESPAR, no hints, n = 512": {trials: 25}
  fig14_pursuit:
    curves:
      GESPAR: {trials: 25}
      "GESPAR, no hints": {trials: 25}
      Fienup: {trials: 25}
  fig18_like_sizes:
    curves:
      Fienup: {trials: 25}
      "Fienup, no hints": {trials: 25}
