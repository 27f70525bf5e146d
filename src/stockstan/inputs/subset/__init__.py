"""`data.years`, `data.peel` and `data.plus_age`: the part of the tables that is fitted."""
