# Your own settings, which override experiments.yaml and the scale's file.
# docs/configuration.md explains the keys.
scale: quick
