"""The paper's algorithm: its support and value steps, and its exact and noisy forms."""
