//! One aggregated Bulletproof that a flow `F` and the rest `V − F` are both 64-bit amounts on the base
//! `T = C − D` of their edge.

use std::sync::LazyLock;

use bulletproofs::{BulletproofGens, PedersenGens, RangeProof};
use curve25519_dalek::Scalar;
use curve25519_dalek::traits::IsIdentity;
use merlin::Transcript;
use rand_core::OsRng;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::group::{Encoded, G, encode, point, transcript};

const BITS: usize = 64;

static VECTORS: LazyLock<BulletproofGens> = LazyLock::new(|| BulletproofGens::new(BITS, 2));

/// A round's proofs take minutes. On threads of their own, the quick proofs of new edges never queue
/// behind them.
static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
    let pool = ThreadPoolBuilder::new().build();
    pool.expect("the system refused to start a thread")
});

pub fn each<Row: Sync, Answer: Send>(
    rows: &[Row],
    answer: impl Fn(&Row) -> Answer + Send + Sync,
) -> Vec<Answer> {
    POOL.install(|| rows.par_iter().with_max_len(1).map(answer).collect())
}

pub struct Statement<'a> {
    pub context: &'a [u8],
    pub debtor: &'a [u8],
    pub creditor: &'a [u8],
    pub commitment: &'a [u8],
}

impl Statement<'_> {
    /// `bulletproofs` hashes the two commitments but not its Pedersen bases, so `T` is added here.
    fn start(&self) -> Option<(PedersenGens, Transcript)> {
        let base = point(self.creditor)? - point(self.debtor)?;
        let mut transcript = transcript(b"range", self.context);
        transcript.append_message(b"D", self.debtor);
        transcript.append_message(b"C", self.creditor);
        transcript.append_message(b"T", &encode(base));
        transcript.append_message(b"V", self.commitment);
        let bases = PedersenGens {
            B: base,
            B_blinding: G.basepoint(),
        };
        (!base.is_identity()).then_some((bases, transcript))
    }

    /// The flow's commitment and the proof, from the openings of the flow and of the rest.
    pub fn prove(&self, amounts: [u64; 2], blindings: [Scalar; 2]) -> Option<(Encoded, Vec<u8>)> {
        let (bases, mut transcript) = self.start()?;
        let (proof, commitments) = RangeProof::prove_multiple_with_rng(
            &VECTORS,
            &bases,
            &mut transcript,
            &amounts,
            &blindings,
            BITS,
            &mut OsRng,
        )
        .ok()?;
        Some((commitments[0].to_bytes(), proof.to_bytes()))
    }

    pub fn verify(&self, flow: &[u8], proof: &[u8]) -> Option<()> {
        let (bases, mut transcript) = self.start()?;
        let flow = point(flow)?;
        let parts = [flow, point(self.commitment)? - flow].map(|part| part.compress());
        // The verifier weighs its two equations by a random scalar, which the prover must not foresee.
        RangeProof::from_bytes(proof)
            .ok()?
            .verify_multiple_with_rng(&VECTORS, &bases, &mut transcript, &parts, BITS, &mut OsRng)
            .ok()
    }
}
