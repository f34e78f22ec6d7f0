"""The files of crystallography: reflections in, and structures out."""
