"""Age-length keys, the catch curve and the simplified cohort method."""
