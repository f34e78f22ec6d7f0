"""The experiments behind the workflow. `summary`, `replay` and `figures` serve notebooks;
the other folders are the workflow's stages, and internal.
"""
