"""A catch from the trend of an index, for a stock whose size is not known."""
