"""The state-space catch-at-age model (SAM)."""
