//! The primal-dual method: fill every gainful edge, then cancel the imbalances along shortest paths.
//!
//! `docs/solver.md` describes it. Everything runs on the calling thread, in an order
//! that the arrays alone decide.

use super::contract::Contraction;
use super::leap::Fill;
use super::network::Network;
use super::phase::Phases;
use super::problem::{Problem, Solution};
use super::prune::Pruning;
use super::watch::{Stop, Watch};

/// A phase is slow if it cancels less than one part in this many of the imbalance.
const SLOW: i64 = 16;
/// Slow phases in a row before a leap is tried.
const PATIENCE: usize = 8;
/// The leaps that are tried in turn, each with the sign of the imbalance that it goes towards.
const LEAPS: [(i64, Fill); 4] = [
    (-1, Fill::Own),
    (1, Fill::Own),
    (-1, Fill::Narrow),
    (1, Fill::Narrow),
];
/// A leap may add imbalance, so without a limit an infeasible problem might never be found out.
const MAX_LEAPS: usize = 1024;

pub fn best_flow(problem: &Problem, watch: &mut Watch) -> Result<Solution, Stop> {
    let circulation = problem
        .supplies
        .is_none_or(|supplies| supplies.iter().all(|&supply| supply == 0));
    match reduce_and_solve(problem, circulation, watch) {
        // The edges that were dropped may be what keeps the imbalances small.
        Err(Stop::Overflow) if circulation => reduce_and_solve(problem, false, watch),
        result => result,
    }
}

fn reduce_and_solve(
    problem: &Problem,
    cycles_only: bool,
    watch: &mut Watch,
) -> Result<Solution, Stop> {
    let (pruning, mut edges) = Pruning::new(problem, cycles_only, watch)?;
    let contraction = Contraction::new(problem.nodes, &mut edges, problem.supplies, watch)?;
    let net = Network::new(&contraction.supplies, edges, watch)?;
    let small = balance(Phases::new(net), watch)?;
    Ok(pruning.expand(problem, contraction.expand(problem.supplies, small)))
}

fn balance(mut phases: Phases, watch: &mut Watch) -> Result<Solution, Stop> {
    let (mut slow_phases, mut leaps) = (0, 0);
    while let before @ 1.. = phases.imbalance {
        let leaping = slow_phases >= PATIENCE && leaps < MAX_LEAPS;
        if leaping {
            phases.leap(LEAPS[leaps % LEAPS.len()], watch)?;
            leaps += 1;
        }
        // Every mover gets a path of its own length, so the more numerous kind moves.
        if phases.lean() < 0 {
            phases.run::<-1>(phases.imbalance, watch)?;
        } else {
            phases.run::<1>(phases.imbalance, watch)?;
        }
        // Leaps go on for as long as they pay.
        let slow = before - phases.imbalance < before / SLOW;
        slow_phases = if slow == leaping { 0 } else { slow_phases + 1 };
    }
    Ok(phases.into_solution())
}

/// Each path length in turn, with the imbalance that it cancels. `None` if there are over `max_phases`.
pub fn fund_segments(
    problem: &Problem,
    max_phases: usize,
    watch: &mut Watch,
) -> Result<Option<[Vec<i64>; 2]>, Stop> {
    let (_, edges) = Pruning::new(problem, false, watch)?;
    let mut phases = Phases::new(Network::new(&vec![0; problem.nodes], edges, watch)?);
    let (mut lengths, mut amounts, mut length) = (Vec::new(), Vec::new(), 0);
    while let before @ 1.. = phases.imbalance {
        length += phases.run::<1>(1, watch)?;
        if lengths.last() != Some(&length) {
            if lengths.len() == max_phases {
                return Ok(None);
            }
            lengths.push(length);
            amounts.push(0);
        }
        amounts[lengths.len() - 1] += before - phases.imbalance;
    }
    Ok(Some([lengths, amounts]))
}
