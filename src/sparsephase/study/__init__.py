"""The experiments behind the workflow: instances, trials, tables, figures. Not public."""
