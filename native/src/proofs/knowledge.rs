//! Proofs that one knows a point as a sum of multiples of `J`, of `G` (Schnorr) or of both (Okamoto).
//!
//! A proof is the challenge followed by one response for each base.

use std::sync::LazyLock;

use curve25519_dalek::ristretto::{RistrettoBasepointTable, VartimeRistrettoPrecomputation};
use curve25519_dalek::traits::VartimePrecomputedMultiscalarMul;
use curve25519_dalek::{RistrettoPoint, Scalar};
use rand_core::OsRng;

use super::group::{G, J, encode, point, scalar, transcript};

pub struct Generators {
    name: &'static str,
    /// Constant-time tables, for the prover's secrets.
    tables: Vec<&'static RistrettoBasepointTable>,
    public: VartimeRistrettoPrecomputation,
}

static CHOICES: LazyLock<[Generators; 3]> = LazyLock::new(|| {
    [("J", vec![&*J]), ("G", vec![&*G]), ("JG", vec![&*J, &*G])].map(|(name, tables)| Generators {
        name,
        public: VartimeRistrettoPrecomputation::new(tables.iter().map(|table| table.basepoint())),
        tables,
    })
});

#[derive(Clone, Copy)]
pub struct Bases(&'static Generators);

impl Bases {
    pub fn named(name: &str) -> Option<Self> {
        CHOICES.iter().find(|choice| choice.name == name).map(Self)
    }

    fn challenge(self, context: &[u8], claimed: &[u8], announced: RistrettoPoint) -> Scalar {
        let mut transcript = transcript(self.0.name.as_bytes(), context);
        transcript.append_message(b"point", claimed);
        transcript.append_message(b"announcement", &encode(announced));
        let mut wide = [0; 64];
        transcript.challenge_bytes(b"challenge", &mut wide);
        Scalar::from_bytes_mod_order_wide(&wide)
    }

    /// Exactly one canonical scalar for each base.
    fn scalars(self, bytes: &[u8]) -> Option<Vec<Scalar>> {
        (bytes.len() == 32 * self.0.tables.len()).then(|| bytes.chunks(32).map(scalar).collect())?
    }
}

pub fn prove(bases: Bases, context: &[u8], claimed: &[u8], secrets: &[u8]) -> Option<Vec<u8>> {
    let secrets = bases.scalars(secrets)?;
    let nonces: Vec<Scalar> = secrets.iter().map(|_| Scalar::random(&mut OsRng)).collect();
    let terms = bases.0.tables.iter().zip(&nonces);
    let announced = terms.map(|(&table, nonce)| table * nonce).sum();
    let challenge = bases.challenge(context, claimed, announced);
    let mut proof = challenge.to_bytes().to_vec();
    for (nonce, secret) in nonces.iter().zip(&secrets) {
        proof.extend((nonce + challenge * secret).to_bytes());
    }
    Some(proof)
}

pub fn verify(bases: Bases, context: &[u8], claimed: &[u8], proof: &[u8]) -> Option<()> {
    let (challenge, responses) = proof.split_at_checked(32)?;
    let (challenge, responses) = (scalar(challenge)?, bases.scalars(responses)?);
    let generators = &bases.0.public;
    let announced =
        generators.vartime_mixed_multiscalar_mul(responses, [-challenge], [point(claimed)?]);
    (bases.challenge(context, claimed, announced) == challenge).then_some(())
}
