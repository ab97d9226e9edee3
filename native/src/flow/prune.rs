//! Merges parallel edges and drops those that lie on no cycle, then extends a solution to all of them.

use super::components::Outgoing;
use super::lists::select;
use super::problem::{Edge, NONE, Problem, Solution};
use super::watch::{Stop, Watch};

/// What is needed to go back from the merged edges to those of the problem.
pub struct Pruning {
    component: Vec<u32>,
    /// For each edge of the problem, the merged edge that holds it, if any.
    merged_into: Vec<u32>,
    /// Merged edges, each with a twin that holds an edge for which its 63 bits had no room.
    spills: Vec<(u32, usize)>,
}

impl Pruning {
    /// Gives the merged edges too. With `cycles_only`, those between components are dropped.
    pub fn new(
        problem: &Problem,
        cycles_only: bool,
        watch: &mut Watch,
    ) -> Result<(Self, Vec<Edge>), Stop> {
        // Many nodes have no edge in. They are set aside before any sorting, and count as one component.
        let mut entered = vec![!cycles_only; problem.nodes];
        problem
            .heads
            .iter()
            .for_each(|&head| entered[head as usize] = true);
        let open =
            |edge: usize| (problem.capacities[edge] > 0) & entered[problem.tails[edge] as usize];
        let mut outgoing = Outgoing::new(problem.nodes, problem.tails, problem.heads, open);
        if let Some(gains) = problem.gains {
            outgoing.sort_by_gain(gains);
        }
        let mut roots = Vec::new();
        select(&mut roots, problem.nodes, |node| entered[node]);
        let component = if cycles_only {
            outgoing.components(roots.iter().copied(), watch)?
        } else {
            vec![0; problem.nodes]
        };
        let mut merged_into = vec![NONE; problem.tails.len()];
        let (mut merged, mut spilled) =
            (Vec::<Edge>::with_capacity(problem.tails.len()), Vec::new());
        // For each head, how many merged edges there were after the last one to it was made.
        let mut latest_to = vec![0u32; problem.nodes];
        for &tail in &roots {
            watch.spend(1 + outgoing.of(tail).len())?;
            let start = merged.len() as u32;
            for &(head, number) in outgoing.of(tail) {
                if component[head as usize] != component[tail as usize] {
                    continue;
                }
                let (gain, capacity) = (
                    problem.gain(number as usize),
                    problem.capacities[number as usize],
                );
                let (edge, latest) = (
                    Edge {
                        tail,
                        head,
                        gain,
                        capacity,
                    },
                    &mut latest_to[head as usize],
                );
                if *latest <= start || merged[*latest as usize - 1].gain != gain {
                    merged.push(edge);
                    *latest = merged.len() as u32;
                } else if let Some(sum) =
                    merged[*latest as usize - 1].capacity.checked_add(capacity)
                {
                    merged[*latest as usize - 1].capacity = sum;
                } else {
                    spilled.push((*latest - 1, edge));
                }
                merged_into[number as usize] = *latest - 1;
            }
        }
        let spills = spilled
            .iter()
            .map(|spill| spill.0)
            .zip(merged.len()..)
            .collect();
        merged.extend(spilled.iter().map(|spill| spill.1));
        Ok((
            Self {
                component,
                merged_into,
                spills,
            },
            merged,
        ))
    }

    /// Spreads the flow of each merged edge over its parts, earliest first.
    pub fn expand(self, problem: &Problem, merged: Solution) -> Solution {
        let Solution {
            flow,
            mut potential,
        } = merged;
        self.separate_components(problem, &mut potential);
        // Dropped edges draw on one more entry, which is empty.
        let mut left: Vec<i128> = flow.into_iter().chain([0]).map(i128::from).collect();
        for &(edge, twin) in &self.spills {
            left[edge as usize] += left[twin];
        }
        let dropped = left.len() - 1;
        let flow = self
            .merged_into
            .iter()
            .zip(problem.capacities)
            .map(|(&into, &capacity)| {
                let left = &mut left[dropped.min(into as usize)];
                let amount = (*left).min(capacity.into());
                *left -= amount;
                amount as i64
            });
        Solution {
            flow: flow.collect(),
            potential,
        }
    }

    /// Stacks the components in their order, so far apart that no edge between two of them looks gainful.
    fn separate_components(&self, problem: &Problem, potential: &mut [i64]) {
        let step = problem.gains.map_or(1, |gains| {
            gains.iter().fold(0, |most, &gain| gain.max(most))
        });
        let count = self
            .component
            .iter()
            .max()
            .map_or(0, |&last| last as usize + 1);
        let mut ranges = vec![(i64::MAX, i64::MIN); count];
        for (&component, &potential) in self.component.iter().zip(&*potential) {
            let (low, high) = &mut ranges[component as usize];
            (*low, *high) = (potential.min(*low), potential.max(*high));
        }
        let mut floor = 0;
        let mut stack = |(low, high)| {
            let lift = floor - low;
            floor = high + lift + i64::from(step);
            lift
        };
        let lifts: Vec<i64> = ranges.into_iter().map(&mut stack).collect();
        for (&component, potential) in self.component.iter().zip(potential) {
            *potential += lifts[component as usize];
        }
    }
}
