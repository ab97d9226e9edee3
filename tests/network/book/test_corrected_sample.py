import hashlib
import shutil
from contextlib import closing
from pathlib import Path

from setoff.network.folder import Folder
from tests.network.world import World, owed


def test_a_network_with_corrections_payment_files_and_statements_opens_whole(tmp_path):
    """The sample was written by the release that brought those. Never regenerate it."""
    sample = shutil.copytree(Path(__file__).parent / "format-2-corrected", tmp_path / "sample")
    for path in (*sample.rglob("*.keys"), *sample.glob("*.book")):
        path.chmod(0o600)

    with closing(World(Folder(sample / "network"))) as world:
        a, b = (world.network.member(sample / f"{name}.keys") for name in "AB")

        assert world.supervisor.audit()["state"].startswith("2504e3759f1628f3")
        assert owed(a) == {"INV-1": 200, "INV-2": 0, "INV-3": 50, "INV-4": 70}
        (file,) = a.payment_files()
        assert hashlib.sha256(file.files["EUR"]).hexdigest().startswith("9fcb54b6aa5a0841")
        assert a.payments().totals == {"EUR": 200}
        assert [(one.kind, one.edge.id) for one in b.questions()] == [("paid", "INV-4")]
        assert b.aliases() == {"A & Co": "A"}
        assert b.reconcile(statements=sample / "statement.xml").lines == {"counted before": 1}
