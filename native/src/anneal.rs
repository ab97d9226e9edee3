//! Simulated annealing on a 0/1 program: choose items to maximise their value, with each row's sum in a range.
//!
//! A row outside its range costs its own penalty per unit, which rises while it stays outside (the breakout
//! method). Sums are exact integers. Scores use only basic float operations and a seeded generator, so a
//! run repeats exactly on every machine. The caller keeps every row's possible sums within 63 bits.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

const PENALTY_RISE: f64 = 1.1;
const PENALTY_FALL: f64 = 0.98;
const LARGEST_PENALTY: f64 = 1e6;

struct Row {
    sum: i64,
    low: i64,
    high: i64,
    penalty: f64,
    least_penalty: f64,
}

impl Row {
    fn excess(&self, sum: i64) -> f64 {
        self.low
            .saturating_sub(sum)
            .max(sum.saturating_sub(self.high))
            .max(0) as f64
    }
}

#[pyclass]
struct Annealer {
    starts: Vec<usize>,
    cells: Vec<(usize, i64)>,
    values: Vec<f64>,
    rows: Vec<Row>,
    chosen: Vec<bool>,
    best: Option<(f64, Vec<bool>)>,
    seed: u64,
}

impl Annealer {
    /// Offer every item one flip, and return the value of the chosen ones.
    fn sweep(&mut self, temperature: f64) -> f64 {
        let mut total = 0.0;
        for (item, chosen) in self.chosen.iter_mut().enumerate() {
            let cells = &self.cells[self.starts[item]..self.starts[item + 1]];
            let sign: i64 = if *chosen { -1 } else { 1 };
            let mut gain = sign as f64 * self.values[item];
            for &(row, amount) in cells {
                let row = &self.rows[row];
                gain -= row.penalty * (row.excess(row.sum + sign * amount) - row.excess(row.sum));
            }
            self.seed = self
                .seed
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            // The leading zeros of a random word are geometric, which stands in for an exponential.
            let tolerance = f64::from(self.seed.leading_zeros())
                + f64::from((self.seed >> 32) as u8) / 256.0
                - 0.5;
            if gain > -temperature * tolerance {
                *chosen = !*chosen;
                for &(row, amount) in cells {
                    self.rows[row].sum += sign * amount;
                }
            }
            total += if *chosen { self.values[item] } else { 0.0 };
        }
        total
    }

    /// Move each penalty, and tell whether all rows are in range. At zero temperature none falls.
    fn adapt(&mut self, temperature: f64) -> bool {
        let mut feasible = true;
        let fall = if temperature > 0.0 { PENALTY_FALL } else { 1.0 };
        for row in &mut self.rows {
            let excess = row.excess(row.sum);
            feasible &= excess == 0.0;
            let step = if excess * row.least_penalty > temperature {
                PENALTY_RISE
            } else {
                fall
            };
            row.penalty =
                (row.penalty * step).clamp(row.least_penalty, row.least_penalty * LARGEST_PENALTY);
        }
        feasible
    }
}

#[pymethods]
impl Annealer {
    /// `cells` has (item, row, amount) sorted by item, and `ranges` has (low, high) for each row.
    #[new]
    fn new(
        values: Vec<f64>,
        chosen: Vec<bool>,
        cells: [PyReadonlyArray1<i64>; 3],
        ranges: [PyReadonlyArray1<i64>; 2],
        penalties: Vec<f64>,
    ) -> PyResult<Self> {
        let [items, places, amounts] = cells.each_ref().map(|column| column.as_array().to_vec());
        let [low, high] = ranges.each_ref().map(|column| column.as_array().to_vec());
        let within = |list: &[i64], size: usize| list.iter().all(|&at| (at as usize) < size);
        let sizes = [
            chosen.len(),
            places.len(),
            amounts.len(),
            low.len(),
            high.len(),
        ];
        if sizes
            != [
                values.len(),
                items.len(),
                items.len(),
                penalties.len(),
                penalties.len(),
            ]
            || !(items.is_sorted() && within(&items, values.len()) && within(&places, low.len()))
        {
            return Err(PyValueError::new_err(
                "the arrays do not describe one program",
            ));
        }
        let mut rows: Vec<Row> = (0..low.len())
            .map(|at| Row {
                sum: 0,
                low: low[at],
                high: high[at],
                penalty: penalties[at],
                least_penalty: penalties[at],
            })
            .collect();
        let cells: Vec<(usize, i64)> = places
            .iter()
            .map(|&row| row as usize)
            .zip(amounts)
            .collect();
        for (&item, &(row, amount)) in items.iter().zip(&cells) {
            rows[row].sum += amount * i64::from(chosen[item as usize]);
        }
        let starts = (0..=values.len() as i64)
            .map(|item| items.partition_point(|&at| at < item))
            .collect();
        Ok(Self {
            starts,
            cells,
            values,
            rows,
            chosen,
            best: None,
            seed: 0,
        })
    }

    /// Tells whether some sweep ended with every row in range.
    fn run(&mut self, py: Python<'_>, temperature: f64, sweeps: usize) -> bool {
        py.detach(|| {
            let mut fitted = false;
            for _ in 0..sweeps {
                let value = self.sweep(temperature);
                let fits = self.adapt(temperature);
                fitted |= fits;
                if fits && self.best.as_ref().is_none_or(|best| value > best.0) {
                    self.best = Some((value, self.chosen.clone()));
                }
            }
            fitted
        })
    }

    /// The best choice with every row in range, or the last one if there was none.
    fn choice<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<bool>> {
        self.best
            .as_ref()
            .map_or(&self.chosen, |best| &best.1)
            .clone()
            .into_pyarray(py)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Annealer>()
}
