"""The functions and classes that `stockstan` exports."""
