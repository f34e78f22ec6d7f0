"""Public data: fetch it, and grade solved crystals against their published models."""
