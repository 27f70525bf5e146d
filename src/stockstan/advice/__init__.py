"""Reference points, the control rule and projections."""
