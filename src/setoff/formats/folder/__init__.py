"""The result folder: written whole, and verified whenever it is read."""

from setoff.formats.folder.read import read_result, stored_arguments
from setoff.formats.folder.write import check_target, write_result

__all__ = ["check_target", "read_result", "stored_arguments", "write_result"]
