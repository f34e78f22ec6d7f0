"""The dual-space search for a sparse map: its iteration, its constants, and running it on cores."""
