"""Points on a line or a loop, from their distances with errors."""
