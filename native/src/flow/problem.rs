//! A flow problem as it arrives, and the form its edges take while it is made smaller.

/// Maximise the sum of gain × flow, with outflow − inflow equal to the supply at every node.
pub struct Problem<'a> {
    pub nodes: usize,
    pub tails: &'a [u32],
    pub heads: &'a [u32],
    pub capacities: &'a [i64],
    /// One on every edge if absent.
    pub gains: Option<&'a [i32]>,
    /// Zero at every node if absent.
    pub supplies: Option<&'a [i64]>,
}

impl Problem<'_> {
    pub fn gain(&self, edge: usize) -> i32 {
        self.gains.map_or(1, |gains| gains[edge])
    }
}

/// An edge is full where `gain + potential[head] − potential[tail]` is positive, and empty where negative.
pub struct Solution {
    pub flow: Vec<i64>,
    pub potential: Vec<i64>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub tail: u32,
    pub head: u32,
    pub gain: i32,
    pub capacity: i64,
}

impl Edge {
    /// The flow if balance did not matter.
    pub fn greedy_flow(&self) -> i64 {
        if self.gain > 0 { self.capacity } else { 0 }
    }
}

/// Stands for no node, edge or label.
pub const NONE: u32 = u32::MAX;
