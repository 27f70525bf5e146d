"""Stan's sampler, embedded or as CmdStan, and Laplace's method."""
