"""Keys, seals and the scalars of commitments. The proofs themselves are in `setoff._native.proofs`."""
