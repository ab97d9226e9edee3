from . import flow as flow
from . import proofs as proofs
