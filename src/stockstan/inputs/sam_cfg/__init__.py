"""The `model.cfg` of the R package stockassessment, as the config keys that it stands for."""
