"""From stored estimates to scores, claims and provenance."""
