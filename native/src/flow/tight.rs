//! Moves imbalance over the tight edges until no excess can reach a deficit.
//!
//! Tight edges are few and nearly a forest. Trees that hang from the rest are settled from their leaves.
//! The core that is left is copied out, so that the maximum flow runs on a graph that fits the cache.

use super::maxflow::{MaxFlow, Pipe};
use super::network::{Mover, Network, select};
use super::problem::NONE;
use super::watch::{Stop, Watch};

/// The pipes at a node: how many, and their numbers combined by xor, which names the last one left.
#[derive(Clone, Copy, Default)]
struct Star {
    count: u32,
    pipes: u32,
}

#[derive(Default)]
pub struct Router {
    /// The tight edges, and a working copy of each.
    edges: Vec<u32>,
    pipes: Vec<Pipe>,
    stars: Vec<Star>,
    nodes: Vec<u32>,
    number: Vec<u32>,
    core: Vec<u32>,
    flow: MaxFlow,
}

impl Router {
    pub fn route(
        &mut self,
        net: &mut Network,
        mover: Mover,
        watch: &mut Watch,
    ) -> Result<(), Stop> {
        self.gather(net);
        watch.spend(net.courses.len())?;
        self.peel(&mut net.excess);
        let Self {
            pipes,
            stars,
            nodes,
            number,
            core,
            flow,
            ..
        } = self;
        select(nodes, stars.len(), |node| stars[node].count > 0);
        select(core, pipes.len(), |pipe| pipes[pipe].ends[0] != NONE);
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
            core.iter().map(|&pipe| {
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
        for (&pipe, room) in core.iter().zip(flow.rooms()) {
            pipes[pipe as usize].room[0] = room;
        }
        let edges = &self.edges;
        let moved = |net: &Network, pipe: usize| {
            net.loads[edges[pipe] as usize].room[0] - pipes[pipe].room[0]
        };
        select(core, pipes.len(), |pipe| moved(net, pipe) != 0);
        for &pipe in &*core {
            net.shift(edges[pipe as usize] as usize, moved(net, pipe as usize));
        }
        Ok(())
    }

    fn gather(&mut self, net: &Network) {
        let (courses, potential) = (&net.courses[..], &net.potential[..]);
        select(&mut self.edges, courses.len(), |edge| {
            let [tail, head] = courses[edge].ends.map(|end| potential[end as usize]);
            tail - head == i64::from(courses[edge].gain)
        });
        self.pipes.clear();
        self.pipes.extend(self.edges.iter().map(|&edge| Pipe {
            ends: courses[edge as usize].ends,
            room: net.loads[edge as usize].room,
        }));
        self.stars.clear();
        self.stars.resize(potential.len(), Star::default());
        for (number, pipe) in self.pipes.iter().enumerate() {
            for end in pipe.ends {
                let star = &mut self.stars[end as usize];
                *star = Star {
                    count: star.count + 1,
                    pipes: star.pipes ^ number as u32,
                };
            }
        }
    }

    /// A node with one pipe passes on as much of its excess or deficit as that takes, and drops out.
    fn peel(&mut self, excess: &mut [i64]) {
        let Self {
            pipes,
            stars,
            nodes: leaves,
            ..
        } = self;
        select(leaves, stars.len(), |node| stars[node].count == 1);
        while !leaves.is_empty() {
            let mut kept = 0;
            for at in 0..leaves.len() {
                let leaf = leaves[at] as usize;
                let Star {
                    count: 1,
                    pipes: number,
                } = stars[leaf]
                else {
                    continue;
                };
                let pipe = &mut pipes[number as usize];
                let side = usize::from(pipe.ends[0] as usize != leaf);
                let other = pipe.ends[1 - side] as usize;
                let amount = excess[leaf].min(pipe.room[side]).max(-pipe.room[1 - side]);
                pipe.room[side] -= amount;
                pipe.room[1 - side] += amount;
                pipe.ends[0] = NONE;
                excess[leaf] -= amount;
                excess[other] += amount;
                stars[leaf].count = 0;
                stars[other] = Star {
                    count: stars[other].count - 1,
                    pipes: stars[other].pipes ^ number,
                };
                leaves[kept] = other as u32;
                kept += usize::from(stars[other].count == 1);
            }
            leaves.truncate(kept);
        }
    }
}
