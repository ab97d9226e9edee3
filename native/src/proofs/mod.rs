//! A thin binding to `curve25519-dalek`, `bulletproofs` and `merlin`.
//!
//! Every function takes a list of rows and answers row by row, on all cores and without the GIL. Points and
//! scalars travel in their canonical 32-byte encodings, and no other encoding is accepted. Errors never quote
//! their input, which may be secret.

use curve25519_dalek::edwards::CompressedEdwardsY;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes as Bytes;
use rayon::prelude::*;

mod group;
mod knowledge;
mod range;

use group::{Encoded, G, J, encode, point, scalar};
use knowledge::Bases;

/// Handing fewer rows than this to another thread costs more than it saves.
const LEAST_ROWS: usize = 8;

fn each<Row: Sync, Answer: Send>(
    py: Python<'_>,
    rows: &[Row],
    answer: impl Fn(&Row) -> Answer + Send + Sync,
) -> Vec<Answer> {
    py.detach(|| {
        rows.par_iter()
            .with_min_len(LEAST_ROWS)
            .map(answer)
            .collect()
    })
}

fn well_formed<Answer>(answer: Option<Answer>) -> PyResult<Answer> {
    answer.ok_or_else(|| PyValueError::new_err("a point or scalar is not canonical"))
}

fn all_well_formed<Answer>(answers: Vec<Option<Answer>>) -> PyResult<Vec<Answer>> {
    well_formed(answers.into_iter().collect())
}

#[pyfunction]
fn tag_key(secret: Bytes) -> PyResult<Encoded> {
    Ok(encode(&*J * &well_formed(scalar(&secret))?))
}

#[pyfunction]
fn are_points(py: Python<'_>, rows: Vec<Bytes>) -> Vec<bool> {
    each(py, &rows, |bytes| point(bytes).is_some())
}

#[pyfunction]
fn is_signing_key(key: Encoded) -> bool {
    let encoded = CompressedEdwardsY(key);
    encoded.decompress().is_some_and(|point| {
        point.compress() == encoded && !point.is_small_order() && point.is_torsion_free()
    })
}

#[pyfunction]
fn blind(py: Python<'_>, rows: Vec<(Bytes, Bytes)>) -> PyResult<Vec<Encoded>> {
    all_well_formed(each(py, &rows, |(key, blinding)| {
        Some(encode(point(key)? + &*G * &scalar(blinding)?))
    }))
}

#[pyfunction]
fn commit(py: Python<'_>, rows: Vec<(Bytes, Bytes, Bytes, Bytes)>) -> PyResult<Vec<Encoded>> {
    all_well_formed(each(py, &rows, |(debtor, creditor, amount, blinding)| {
        let base = point(creditor)? - point(debtor)?;
        Some(encode(base * scalar(amount)? + &*G * &scalar(blinding)?))
    }))
}

#[pyfunction]
fn subtract(py: Python<'_>, rows: Vec<(Bytes, Bytes)>) -> PyResult<Vec<Encoded>> {
    all_well_formed(each(py, &rows, |(left, right)| {
        Some(encode(point(left)? - point(right)?))
    }))
}

#[pyfunction]
fn total(py: Python<'_>, rows: Vec<Bytes>) -> PyResult<Encoded> {
    let points = all_well_formed(each(py, &rows, |bytes| point(bytes)))?;
    Ok(encode(points.iter().sum()))
}

#[pyfunction]
fn prove_knowledge(
    py: Python<'_>,
    bases: &str,
    rows: Vec<(Bytes, Bytes, Bytes)>,
) -> PyResult<Vec<Vec<u8>>> {
    let bases = named_bases(bases)?;
    all_well_formed(each(py, &rows, |(context, claimed, secrets)| {
        knowledge::prove(bases, context, claimed, secrets)
    }))
}

#[pyfunction]
fn verify_knowledge(
    py: Python<'_>,
    bases: &str,
    rows: Vec<(Bytes, Bytes, Bytes)>,
) -> PyResult<Vec<bool>> {
    let bases = named_bases(bases)?;
    Ok(each(py, &rows, |(context, claimed, proof)| {
        knowledge::verify(bases, context, claimed, proof).is_some()
    }))
}

fn named_bases(name: &str) -> PyResult<Bases> {
    Bases::named(name).ok_or_else(|| PyValueError::new_err("the bases are J, G or JG"))
}

/// A context, an edge's two tags and its commitment.
type Split = (Bytes, Bytes, Bytes, Bytes);
/// An amount and its blinding.
type Opening = (u64, Bytes);

fn statement((context, debtor, creditor, commitment): &Split) -> range::Statement<'_> {
    range::Statement {
        context,
        debtor,
        creditor,
        commitment,
    }
}

#[pyfunction]
fn prove_ranges(
    py: Python<'_>,
    rows: Vec<(Split, Opening, Opening)>,
) -> PyResult<Vec<(Encoded, Vec<u8>)>> {
    all_well_formed(py.detach(|| {
        range::each(&rows, |(split, flow, rest)| {
            let blindings = [scalar(&flow.1)?, scalar(&rest.1)?];
            statement(split).prove([flow.0, rest.0], blindings)
        })
    }))
}

#[pyfunction]
fn verify_ranges(py: Python<'_>, rows: Vec<(Split, Bytes, Bytes)>) -> Vec<bool> {
    py.detach(|| {
        range::each(&rows, |(split, flow, proof)| {
            statement(split).verify(flow, proof).is_some()
        })
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(tag_key, module)?)?;
    module.add_function(wrap_pyfunction!(are_points, module)?)?;
    module.add_function(wrap_pyfunction!(is_signing_key, module)?)?;
    module.add_function(wrap_pyfunction!(blind, module)?)?;
    module.add_function(wrap_pyfunction!(commit, module)?)?;
    module.add_function(wrap_pyfunction!(subtract, module)?)?;
    module.add_function(wrap_pyfunction!(total, module)?)?;
    module.add_function(wrap_pyfunction!(prove_knowledge, module)?)?;
    module.add_function(wrap_pyfunction!(verify_knowledge, module)?)?;
    module.add_function(wrap_pyfunction!(prove_ranges, module)?)?;
    module.add_function(wrap_pyfunction!(verify_ranges, module)?)
}
