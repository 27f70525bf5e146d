"""Management procedures, tested in a closed loop against a fitted stock."""
