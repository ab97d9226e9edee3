"""The committed files of format 1."""

import shutil
from pathlib import Path

PASSPHRASE = "pässphrase"
STATE = "c262e9b1d6d1cfac9fd729acc3e5d59cb4aedb05cbe606ee74c8342daf9da222"


def copy_format1(folder):
    """Git keeps no permissions, and opening a store may write beside it."""
    for path in (Path(__file__).parent / "format1").iterdir():
        Path(shutil.copy(path, folder)).chmod(0o600)
    return folder
