# The scale of `sparsephase compare`, whose own config takes the standard set from experiments.yaml.
trials: 12
chunk_seconds: 15
notebooks: false
only: fig38_standard_set
