"""One species out of a stock that is caught and assessed as a mixture."""
