//! The yardstick of `benchmarks/record.py`: `bulletproofs` called directly, on one thread.
//!
//! Prints the seconds taken to prove, and then to check, the given number of proofs for two 64-bit amounts.

use std::time::Instant;

use bulletproofs::{BulletproofGens, PedersenGens, RangeProof};
use curve25519_dalek::Scalar;
use merlin::Transcript;
use rand_core::OsRng;

fn main() {
    let count = std::env::args().nth(1).and_then(|text| text.parse().ok());
    let count: u64 = count.expect("give the number of proofs");
    let (vectors, bases) = (BulletproofGens::new(64, 2), PedersenGens::default());
    let blindings = [Scalar::random(&mut OsRng), Scalar::random(&mut OsRng)];

    let start = Instant::now();
    let prove = |amount| {
        let mut transcript = Transcript::new(b"bare");
        let amounts = [amount, count - amount];
        RangeProof::prove_multiple(&vectors, &bases, &mut transcript, &amounts, &blindings, 64)
            .expect("the amounts fit 64 bits")
    };
    let proofs: Vec<_> = (0..count).map(prove).collect();
    let proving = start.elapsed().as_secs_f64();

    let start = Instant::now();
    for (proof, commitments) in &proofs {
        let mut transcript = Transcript::new(b"bare");
        let verdict = proof.verify_multiple(&vectors, &bases, &mut transcript, commitments, 64);
        verdict.expect("an honest proof holds");
    }
    println!("{proving} {}", start.elapsed().as_secs_f64());
}
