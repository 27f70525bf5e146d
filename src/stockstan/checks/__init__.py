"""The checks that need only one fit, and the verdict that follows from them."""
