"""What officers sign to upgrade a record to format 2, and the transaction that carries their signatures."""

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.statements import charter_statement
from setoff.ledger.machine.transactions import Charter, encode
from setoff.model.errors import InputError
from setoff.privacy.keys import Keys

#: The upgrade is a record's first charter.
_CHANGES, FORMAT = 0, 2


def sign_upgrade(network: bytes, keys: Keys) -> bytes:
    """An officer's consent. It is no secret, and is good for nothing else."""
    return keys.sign(charter_statement(network, _CHANGES, FORMAT))


def upgrade_charter(genesis: Genesis, operator: bytes, supervisor: bytes) -> bytes:
    charter = Charter(_CHANGES, FORMAT, (("operator", operator), ("supervisor", supervisor)))
    for officer, signature in charter.signatures:
        if not getattr(genesis, officer).signed(charter_statement(genesis.id, _CHANGES, FORMAT), signature):
            raise InputError(
                f'The {officer}\'s consent to the upgrade of "{genesis.name}" does not hold. It was signed'
                " with other keys or for another network, or was copied wrongly."
            )
    return encode(charter)
