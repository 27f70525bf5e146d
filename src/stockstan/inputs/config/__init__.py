"""The config: its YAML, its keys, and what each model reads."""
