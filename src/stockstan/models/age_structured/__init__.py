"""What the VPA and SAM share: biology at age, reference points, forecast and projection."""
