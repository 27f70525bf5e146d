"""CPUE standardisation by a delta-lognormal GLM."""
