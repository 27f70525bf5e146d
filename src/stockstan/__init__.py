"""Bayesian fish stock assessment on Stan."""
