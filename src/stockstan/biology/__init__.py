"""Growth, recruitment and equilibrium mathematics: plain NumPy, no I/O."""
