"""Multilateral set-off with a proof: an implementation of the Cycles Protocol.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from setoff.api.analyses import curve, generate, lsm, providers, stress, venues
    from setoff.api.clearing import clear, verify
    from setoff.api.documents import write_journals, write_notices, write_payments, write_workbook
    from setoff.api.findings import Analysis
    from setoff.api.result import Result
    from setoff.clearing.explain import Cycle, Explanation, Step
    from setoff.clearing.kernel import Circulation, max_circulation
    from setoff.formats.reading.options import Reading
    from setoff.model.errors import InputError, Problem, SetoffError, VerificationError
    from setoff.network.client.drafts import Payments
    from setoff.network.client.member import Member
    from setoff.network.client.network import Network, connect, new_keys
    from setoff.network.client.notice import Notice
    from setoff.network.client.officers import Operator, Supervisor
    from setoff.network.client.payment_files import PaymentFile
    from setoff.network.client.questions import Question
    from setoff.network.client.reconciling.differences import Difference, Reconciliation
    from setoff.network.client.resync import Resync
    from setoff.network.client.uploads import Upload, UploadRow
    from setoff.network.messages import Edge, Proposal, Receipt
    from setoff.network.refusals import RefusedError

__all__ = [
    "Analysis",
    "Circulation",
    "Cycle",
    "Difference",
    "Edge",
    "Explanation",
    "InputError",
    "Member",
    "Network",
    "Notice",
    "Operator",
    "PaymentFile",
    "Payments",
    "Problem",
    "Proposal",
    "Question",
    "Reading",
    "Receipt",
    "Reconciliation",
    "RefusedError",
    "Result",
    "Resync",
    "SetoffError",
    "Step",
    "Supervisor",
    "Upload",
    "UploadRow",
    "VerificationError",
    "clear",
    "connect",
    "curve",
    "generate",
    "lsm",
    "max_circulation",
    "new_keys",
    "providers",
    "stress",
    "venues",
    "verify",
    "write_journals",
    "write_notices",
    "write_payments",
    "write_workbook",
]

# Each name is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "api.analyses": "curve generate lsm providers stress venues",
    "api.findings": "Analysis",
    "api.clearing": "clear verify",
    "api.documents": "write_journals write_notices write_payments write_workbook",
    "api.result": "Result",
    "clearing.explain": "Cycle Explanation Step",
    "clearing.kernel": "Circulation max_circulation",
    "formats.reading.options": "Reading",
    "model.errors": "InputError Problem SetoffError VerificationError",
    "network.client.member": "Member",
    "network.client.questions": "Question",
    "network.client.reconciling.differences": "Difference Reconciliation",
    "network.client.resync": "Resync",
    "network.client.network": "Network connect new_keys",
    "network.client.notice": "Notice",
    "network.client.officers": "Operator Supervisor",
    "network.client.payment_files": "PaymentFile",
    "network.client.drafts": "Payments",
    "network.client.uploads": "Upload UploadRow",
    "network.messages": "Edge Proposal Receipt",
    "network.refusals": "RefusedError",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"setoff.{home}"), name)
        raise AttributeError(f"module 'setoff' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
