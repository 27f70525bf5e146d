"""Translate the warnings and notes that results keep in English."""


def message(text: str) -> str:
    return text
