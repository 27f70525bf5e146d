"""Virtual population analysis, tuned to abundance indices or not."""
