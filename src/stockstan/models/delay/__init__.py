"""The yearly and monthly delay-difference models (YDDM and MDDM)."""
