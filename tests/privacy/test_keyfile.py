import json
import os
import traceback
import unicodedata

import pytest

from setoff.model.errors import InputError
from setoff.privacy.keyfile import load_keys, read_key_file, save_keys
from setoff.privacy.keys import Keys
from tests.ledger.stored import PASSPHRASE, copy_format1


def test_a_key_file_is_its_owners_alone_whatever_the_umask(tmp_path):
    keys, path, umask = Keys.generate(), tmp_path / "my.keys", os.umask(0)
    try:
        save_keys(keys, path)
    finally:
        os.umask(umask)
    assert (path.stat().st_mode & 0o777, list(tmp_path.iterdir())) == (0o600, [path])
    assert load_keys(path).secret == keys.secret != Keys.generate().secret
    path.chmod(0o640)
    with pytest.raises(InputError, match="chmod 600"):
        load_keys(path)


def test_a_key_file_is_never_replaced_nor_written_through_a_link(tmp_path):
    keys = Keys.generate()
    save_keys(keys, tmp_path / "my.keys")
    (tmp_path / "link").symlink_to(tmp_path / "elsewhere")
    for name in ("my.keys", "link"):
        with pytest.raises(InputError, match="never replaced"):
            save_keys(Keys.generate(), tmp_path / name)
    assert load_keys(tmp_path / "my.keys").secret == keys.secret
    assert not (tmp_path / "elsewhere").exists()


def test_a_passphrase_hides_every_secret(tmp_path):
    keys, path = Keys.generate(), tmp_path / "my.keys"
    with pytest.raises(InputError, match="empty"):
        save_keys(keys, path, "")
    save_keys(keys, path, "correct horse")
    assert not any(keys.secret[at : at + 8].hex() in path.read_text() for at in range(0, 96, 8))
    assert read_key_file(path).public == keys.public
    for passphrase, message in [(None, "Give it"), ("wrong horse", "passphrase is wrong")]:
        with pytest.raises(InputError, match=message):
            load_keys(path, passphrase)
    assert load_keys(path, "correct horse").secret == keys.secret


def test_format_1_opens(tmp_path):
    folder = copy_format1(tmp_path)
    assert (
        load_keys(folder / "member.keys").public.fingerprint
        == "204c-5106-e8d8-3b84-a148-2c83-2e9a-c957-2a50-34ee"
    )
    decomposed = unicodedata.normalize("NFD", PASSPHRASE)
    assert (
        load_keys(folder / "supervisor.keys", decomposed).public
        == read_key_file(folder / "supervisor.keys").public
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda c: c | {"format": 2}, "newer release"),
        (lambda c: c | {"format": "1"}, "damaged"),
        (lambda c: c | {"kind": "other"}, "damaged"),
        (lambda c: c | {"secret": c["secret"][:-2]}, "damaged"),
        (lambda c: c | {"secret": c["secret"][:-2] + "zz"}, "damaged"),
        (lambda c: c | {"secret": "ff" * 32 + c["secret"][64:]}, "damaged"),
        (lambda c: c | {"public": Keys.generate().public.hex()}, "damaged"),
        (lambda c: c | {"salt": "00"}, "damaged"),
        (lambda c: [c], "damaged"),
    ],
)
def test_a_damaged_file_is_named_and_never_quoted(tmp_path, damage, message):
    keys, path = Keys.generate(), tmp_path / "my.keys"
    save_keys(keys, path)
    shown = repr((keys, read_key_file(path)))
    path.write_text(json.dumps(damage(json.loads(path.read_text()))))
    with pytest.raises(InputError, match=f"my.keys: .*{message}") as error:
        load_keys(path)
    shown += "".join(traceback.format_exception(error.value))
    assert keys.secret[40:48].hex() not in shown and repr(keys.secret)[2:30] not in shown
