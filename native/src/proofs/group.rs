//! The two generators, canonical encodings, and the start of every transcript.

use std::sync::LazyLock;

use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoBasepointTable};
use curve25519_dalek::{RistrettoPoint, Scalar};
use merlin::Transcript;
use sha3::Sha3_512;

pub type Encoded = [u8; 32];

/// The base of members' keys.
pub static J: LazyLock<RistrettoBasepointTable> = LazyLock::new(|| hashed(b"setoff/1 generator J"));
/// The base of blindings.
pub static G: LazyLock<RistrettoBasepointTable> = LazyLock::new(|| hashed(b"setoff/1 generator G"));

fn hashed(label: &[u8]) -> RistrettoBasepointTable {
    RistrettoBasepointTable::create(&RistrettoPoint::hash_from_bytes::<Sha3_512>(label))
}

pub fn point(bytes: &[u8]) -> Option<RistrettoPoint> {
    CompressedRistretto::from_slice(bytes).ok()?.decompress()
}

pub fn scalar(bytes: &[u8]) -> Option<Scalar> {
    Scalar::from_canonical_bytes(bytes.try_into().ok()?).into()
}

pub fn encode(point: RistrettoPoint) -> Encoded {
    point.compress().to_bytes()
}

/// `context` names the network and all else that the proof must not be moved away from.
pub fn transcript(proof: &[u8], context: &[u8]) -> Transcript {
    let mut transcript = Transcript::new(b"setoff/1");
    transcript.append_message(b"proof", proof);
    transcript.append_message(b"context", context);
    transcript
}
