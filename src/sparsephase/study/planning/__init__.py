"""From a config to checked experiments, and from those to chunks of trials."""
