"""The command line: parse, call the library, print."""

from stockstan.cli.app import fit_mddm, fit_sam, fit_yddm, main

__all__ = ["fit_mddm", "fit_sam", "fit_yddm", "main"]
