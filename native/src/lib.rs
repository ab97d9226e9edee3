//! The arithmetic that Python is too slow for. No business rule lives here.

use pyo3::prelude::*;

mod anneal;
mod flow;
mod proofs;
mod tree;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    anneal::register(module)?;
    let kernel = PyModule::new(module.py(), "flow")?;
    flow::register(&kernel)?;
    module.add_submodule(&kernel)?;
    let binding = PyModule::new(module.py(), "proofs")?;
    proofs::register(&binding)?;
    module.add_submodule(&binding)?;
    let merkle = PyModule::new(module.py(), "tree")?;
    tree::register(&merkle)?;
    module.add_submodule(&merkle)
}
