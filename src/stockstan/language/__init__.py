"""The language of reports and figures. English is the source, and `ja/` holds the Japanese."""

from stockstan.language.catalogue import Language, current_language, in_language, marked, tr

__all__ = ["Language", "current_language", "in_language", "marked", "tr"]
