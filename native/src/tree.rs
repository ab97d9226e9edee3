//! A thin binding to `jmt`, the Jellyfish Merkle tree, over SHA-256.
//!
//! Only the latest tree is kept and no key is ever removed, so a node is stored under its path alone and a
//! new one takes the place of the old. The caller keeps the nodes, and the values, under their keys.

use std::cell::RefCell;

use anyhow::{Result, anyhow};
use jmt::proof::SparseMerkleProof;
use jmt::storage::{LeafNode, Node, NodeKey, TreeReader};
use jmt::{KeyHash, OwnedValue, RootHash, Sha256Jmt, Version};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes as Bytes;
use sha2::Sha256;

type Hash = [u8; 32];
/// A node's path, and the node.
type Stored = (Vec<u8>, Vec<u8>);

/// The caller's nodes. `failure` keeps what its function raised, which `jmt` would wrap.
struct Nodes<'py> {
    read: Bound<'py, PyAny>,
    failure: RefCell<Option<PyErr>>,
}

impl<'py> Nodes<'py> {
    fn new(read: Bound<'py, PyAny>) -> Self {
        let failure = RefCell::new(None);
        Self { read, failure }
    }

    fn answer<Answer>(&self, outcome: Result<Answer>) -> PyResult<Answer> {
        outcome.map_err(|error| {
            self.failure
                .take()
                .unwrap_or_else(|| PyValueError::new_err(format!("the tree is damaged: {error}")))
        })
    }
}

impl TreeReader for Nodes<'_> {
    fn get_node_option(&self, key: &NodeKey) -> Result<Option<Node>> {
        let stored = self
            .read
            .call1((path(key),))
            .and_then(|found| Ok(found.extract::<Option<Bytes>>()?))
            .map_err(|error| {
                self.failure.replace(Some(error));
                anyhow!("a node cannot be read")
            })?;
        Ok(match stored {
            Some(bytes) => Some(borsh::from_slice(&bytes)?),
            None => key.nibble_path().is_empty().then_some(Node::Null),
        })
    }

    fn get_value_option(&self, _: Version, _: KeyHash) -> Result<Option<OwnedValue>> {
        Ok(Some(Vec::new()))
    }

    fn get_rightmost_leaf(&self) -> Result<Option<(NodeKey, LeafNode)>> {
        Err(anyhow!("a tree is rebuilt from its values"))
    }
}

/// One nibble to a byte.
fn path(key: &NodeKey) -> Vec<u8> {
    key.nibble_path().nibbles().map(u8::from).collect()
}

/// `jmt` tells a call's new nodes from the stored ones by their version, so that must rise with every call.
#[pyfunction]
fn put(
    read: Bound<'_, PyAny>,
    version: Version,
    values: Vec<(Bytes, Bytes)>,
) -> PyResult<(Hash, Vec<Stored>)> {
    if version == 0 || values.is_empty() {
        return Err(PyValueError::new_err("a version is from 1, and has values"));
    }
    let nodes = Nodes::new(read);
    let hashed = values
        .iter()
        .map(|(key, value)| (KeyHash::with::<Sha256>(key), value.to_vec()))
        .collect();
    let outcome = Sha256Jmt::new(&nodes).batch_put_value_sets(vec![hashed], None, version);
    let (roots, update) = nodes.answer(outcome)?;
    let written = update.node_batch.nodes().iter();
    let stored = written.map(|(key, node)| Ok((path(key), borsh::to_vec(node)?)));
    Ok((roots[0].0, stored.collect::<PyResult<_>>()?))
}

#[pyfunction]
fn prove(read: Bound<'_, PyAny>, keys: Vec<Bytes>) -> PyResult<Vec<Vec<u8>>> {
    let nodes = Nodes::new(read);
    let tree = Sha256Jmt::new(&nodes);
    keys.iter()
        .map(|key| {
            let (_, proof) = nodes.answer(tree.get_with_proof(KeyHash::with::<Sha256>(key), 0))?;
            Ok(borsh::to_vec(&proof)?)
        })
        .collect()
}

#[pyfunction]
fn verify(py: Python<'_>, root: Hash, rows: Vec<(Bytes, Option<Bytes>, Bytes)>) -> Vec<bool> {
    let holds = |(key, value, proof): &(Bytes, Option<Bytes>, Bytes)| {
        borsh::from_slice::<SparseMerkleProof<Sha256>>(proof).is_ok_and(|proof| {
            proof
                .verify(RootHash(root), KeyHash::with::<Sha256>(key), value.as_ref())
                .is_ok()
        })
    };
    py.detach(|| rows.iter().map(holds).collect())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(put, module)?)?;
    module.add_function(wrap_pyfunction!(prove, module)?)?;
    module.add_function(wrap_pyfunction!(verify, module)?)
}
