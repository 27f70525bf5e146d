"""Learn a model's metric before sampling."""
