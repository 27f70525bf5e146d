"""Config and tables in, a validated Stock out."""
