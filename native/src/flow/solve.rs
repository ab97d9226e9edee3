//! The primal-dual method: fill every gainful edge, then cancel the imbalances along shortest paths.
//!
//! `docs/solver.md` describes it. Everything runs on the calling thread, in an order
//! that the arrays alone decide.

use super::contract::Contraction;
use super::network::{Mover, Network};
use super::problem::{Problem, Solution};
use super::prune::Pruning;
use super::raise::Search;
use super::tight::Router;
use super::watch::{Stop, Watch};

/// A phase is slow if it cancels less than one part in this many of the imbalance.
const SLOW: i64 = 16;
/// Slow phases in a row before a leap is tried.
const PATIENCE: usize = 8;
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
    let mut net = Network::new(&contraction.supplies, edges, watch)?;
    balance(&mut net, watch)?;
    let small = net.into_solution();
    Ok(pruning.expand(problem, contraction.expand(problem.supplies, small)))
}

fn balance(net: &mut Network, watch: &mut Watch) -> Result<(), Stop> {
    let (mut search, mut router) = (Search::default(), Router::default());
    let (mut left, mut slow_phases, mut leaps) = (net.imbalance(), 0, 0);
    while left > 0 {
        let leaping = slow_phases >= PATIENCE && leaps < MAX_LEAPS;
        if leaping {
            search.leap(net, [Mover::Deficit, Mover::Excess][leaps % 2], watch)?;
            leaps += 1;
        }
        // Every mover gets a path of its own length, so the more numerous kind moves.
        let lean: i64 = net.excess.iter().map(|amount| amount.signum()).sum();
        let mover = if lean < 0 {
            Mover::Deficit
        } else {
            Mover::Excess
        };
        search.raise(net, mover, net.imbalance(), watch)?;
        router.route(net, mover, watch)?;
        let before = std::mem::replace(&mut left, net.imbalance());
        // Leaps go on for as long as they pay.
        let slow = before - left < before / SLOW;
        slow_phases = if slow == leaping { 0 } else { slow_phases + 1 };
    }
    Ok(())
}

/// Each path length in turn, with the imbalance that it cancels. `None` if there are over `max_phases`.
pub fn fund_segments(
    problem: &Problem,
    max_phases: usize,
    watch: &mut Watch,
) -> Result<Option<[Vec<i64>; 2]>, Stop> {
    let (_, edges) = Pruning::new(problem, false, watch)?;
    let mut net = Network::new(&vec![0; problem.nodes], edges, watch)?;
    let (mut search, mut router) = (Search::default(), Router::default());
    let (mut lengths, mut amounts, mut length) = (Vec::new(), Vec::new(), 0);
    while let before @ 1.. = net.imbalance() {
        if lengths.len() == max_phases {
            return Ok(None);
        }
        length += search.raise(&mut net, Mover::Excess, 1, watch)?;
        router.route(&mut net, Mover::Excess, watch)?;
        lengths.push(length);
        amounts.push(before - net.imbalance());
    }
    Ok(Some([lengths, amounts]))
}
