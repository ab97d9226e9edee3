//! Moves imbalance over the tight edges until no excess can reach a deficit.
//!
//! Tight edges are few and nearly a forest, so thinning settles most nodes. The core that is left is
//! numbered afresh, so that the maximum flow runs on a graph that fits the cache.

use super::maxflow::{MaxFlow, Pipe};
use super::network::{Mover, Network, select};
use super::problem::NONE;
use super::thin::Thinning;
use super::watch::{Stop, Watch};

#[derive(Default)]
pub struct Router {
    /// The tight edges, one for each pipe.
    edges: Vec<u32>,
    nodes: Vec<u32>,
    number: Vec<u32>,
    chosen: Vec<u32>,
    thin: Thinning,
    flow: MaxFlow,
}

impl Router {
    pub fn route(
        &mut self,
        net: &mut Network,
        mover: Mover,
        watch: &mut Watch,
    ) -> Result<(), Stop> {
        let Self {
            edges,
            nodes,
            number,
            chosen,
            thin,
            flow,
        } = self;
        watch.spend(net.courses.len())?;
        let (courses, potential) = (&net.courses[..], &net.potential[..]);
        select(edges, courses.len(), |edge| {
            let [tail, head] = courses[edge].ends.map(|end| potential[end as usize]);
            tail - head == i64::from(courses[edge].gain)
        });
        let pipes = edges.iter().map(|&edge| Pipe {
            ends: courses[edge as usize].ends,
            room: net.loads[edge as usize].room,
        });
        thin.run(pipes, &mut net.excess);
        let (stars, pipes) = (&thin.stars[..], &thin.pipes[..]);
        select(nodes, stars.len(), |node| stars[node].count > 0);
        select(chosen, pipes.len(), |pipe| pipes[pipe].ends[0] != NONE);
        number.resize(stars.len(), 0);
        for (new, &node) in nodes.iter().enumerate() {
            number[node as usize] = new as u32;
        }
        // Deficits are moved as the excess of the network with every edge turned round.
        let (sign, turned) = (mover as i64, usize::from(mover == Mover::Deficit));
        flow.load(
            nodes
                .iter()
                .map(|&node| (stars[node as usize].count, sign * net.excess[node as usize])),
            chosen.iter().map(|&pipe| {
                let Pipe { ends, room } = pipes[pipe as usize];
                Pipe {
                    ends: [ends[turned], ends[1 - turned]].map(|end| number[end as usize]),
                    room,
                }
            }),
        );
        flow.run(watch)?;
        for (&node, excess) in nodes.iter().zip(&flow.excess) {
            net.excess[node as usize] = sign * excess;
        }
        for (place, &pipe) in chosen.iter().enumerate() {
            thin.moved[pipe as usize] += pipes[pipe as usize].room[0] - flow.room(place);
        }
        thin.undo();
        select(chosen, edges.len(), |pipe| thin.moved[pipe] != 0);
        for &pipe in &*chosen {
            net.shift(edges[pipe as usize] as usize, thin.moved[pipe as usize]);
        }
        Ok(())
    }
}
