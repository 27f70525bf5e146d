"""Suda's (1970) method: recruitment, M and catchability from catch and effort."""
