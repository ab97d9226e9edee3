"""Keys, commitments, proofs and sealing."""
