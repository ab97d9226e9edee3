//! Exact flows of greatest gain, with the node potentials that prove them. This file is the Python binding:
//! it releases the GIL and turns a `Stop` into an exception. `setoff.clearing.kernel` checks the arguments.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;

mod compact;
mod components;
mod contract;
mod flood;
mod graph;
mod leap;
mod lists;
mod maxflow;
mod network;
mod phase;
mod problem;
mod prune;
mod queue;
mod raise;
mod solve;
mod thin;
mod watch;

use components::Outgoing;
use problem::Problem;
use watch::{Stop, Watch};

type Column<'py> = Bound<'py, PyArray1<i64>>;

fn released<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut Watch) -> Result<T, Stop> + Send,
) -> PyResult<Option<T>> {
    py.detach(|| {
        let mut raised = None;
        let mut interrupted = || {
            raised = Python::attach(|py| py.check_signals()).err();
            raised.is_some()
        };
        match work(&mut Watch::new(&mut interrupted)) {
            Ok(result) => Ok(Some(result)),
            Err(Stop::Infeasible) => Ok(None),
            Err(Stop::Overflow) => Err(PyOverflowError::new_err(
                "the amounts to be moved add up to more than 63 bits",
            )),
            Err(Stop::Interrupted) => Err(raised.expect("only an exception interrupts")),
        }
    })
}

#[pyfunction]
fn best_flow<'py>(
    py: Python<'py>,
    nodes: usize,
    tails: PyReadonlyArray1<u32>,
    heads: PyReadonlyArray1<u32>,
    capacities: PyReadonlyArray1<i64>,
    gains: Option<PyReadonlyArray1<i32>>,
    supplies: Option<PyReadonlyArray1<i64>>,
) -> PyResult<Option<(Column<'py>, Column<'py>)>> {
    let problem = Problem {
        nodes,
        tails: tails.as_slice()?,
        heads: heads.as_slice()?,
        capacities: capacities.as_slice()?,
        gains: gains.as_ref().map(|gains| gains.as_slice()).transpose()?,
        supplies: supplies.as_ref().map(|s| s.as_slice()).transpose()?,
    };
    let solution = released(py, |watch| solve::best_flow(&problem, watch))?;
    Ok(solution.map(|found| {
        (
            found.flow.into_pyarray(py),
            found.potential.into_pyarray(py),
        )
    }))
}

#[pyfunction]
fn fund_segments<'py>(
    py: Python<'py>,
    nodes: usize,
    tails: PyReadonlyArray1<u32>,
    heads: PyReadonlyArray1<u32>,
    capacities: PyReadonlyArray1<i64>,
    max_phases: Option<usize>,
) -> PyResult<Option<(Column<'py>, Column<'py>)>> {
    let problem = Problem {
        nodes,
        tails: tails.as_slice()?,
        heads: heads.as_slice()?,
        capacities: capacities.as_slice()?,
        gains: None,
        supplies: None,
    };
    let max_phases = max_phases.unwrap_or(usize::MAX);
    let segments = released(py, |watch| {
        solve::fund_segments(&problem, max_phases, watch)
    })?
    .expect("discharging nothing is always feasible");
    Ok(segments.map(|[lengths, amounts]| (lengths.into_pyarray(py), amounts.into_pyarray(py))))
}

#[pyfunction]
fn strong_components<'py>(
    py: Python<'py>,
    nodes: usize,
    tails: PyReadonlyArray1<u32>,
    heads: PyReadonlyArray1<u32>,
) -> PyResult<Column<'py>> {
    let (tails, heads) = (tails.as_slice()?, heads.as_slice()?);
    let found = released(py, |watch| {
        Outgoing::new(nodes, tails, heads, |_| true).components(0..nodes as u32, watch)
    })?
    .expect("every graph has components");
    Ok(PyArray1::from_iter(py, found.into_iter().map(i64::from)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(strong_components, module)?)?;
    module.add_function(wrap_pyfunction!(best_flow, module)?)?;
    module.add_function(wrap_pyfunction!(fund_segments, module)?)
}
