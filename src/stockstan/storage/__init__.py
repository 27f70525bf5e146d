"""Assessments on disk, and the safe way to write into a user's folder."""

from stockstan.storage.files import write_json
from stockstan.storage.folder import Folder, claim
from stockstan.storage.saved import load_assessment, save_assessment

__all__ = ["Folder", "claim", "load_assessment", "save_assessment", "write_json"]
