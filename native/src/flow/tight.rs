//! Moves imbalance over the tight edges until no excess can reach a deficit.
//!
//! Tight edges are few and nearly a forest. Trees that hang from the rest are settled from their leaves.
//! The core that is left is copied out, so that the maximum flow runs on a graph that fits the cache.

use super::maxflow::{MaxFlow, Pipe};
use super::network::{Mover, Network, select};
use super::problem::NONE;
use super::watch::{Stop, Watch};

/// The tight edges at a node: how many, and their places combined by xor, which names the last one left.
#[derive(Clone, Copy, Default)]
struct Star {
    count: u32,
    places: u32,
}

#[derive(Default)]
pub struct Router {
    /// The tight edges. Those that are settled become `NONE`.
    edges: Vec<u32>,
    stars: Vec<Star>,
    nodes: Vec<u32>,
    number: Vec<u32>,
    chosen: Vec<u32>,
    flow: MaxFlow,
}

impl Router {
    pub fn route(
        &mut self,
        net: &mut Network,
        mover: Mover,
        watch: &mut Watch,
    ) -> Result<(), Stop> {
        watch.spend(net.courses.len())?;
        self.gather(net);
        self.peel(net);
        let Self {
            edges,
            stars,
            nodes,
            number,
            chosen,
            flow,
        } = self;
        select(nodes, stars.len(), |node| stars[node].count > 0);
        select(chosen, edges.len(), |place| edges[place] != NONE);
        chosen
            .iter_mut()
            .for_each(|place| *place = edges[*place as usize]);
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
            chosen.iter().map(|&edge| {
                let (ends, room) = (
                    net.courses[edge as usize].ends,
                    net.loads[edge as usize].room,
                );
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
        select(edges, chosen.len(), |pipe| flow.moved(pipe) != 0);
        for &pipe in &*edges {
            net.shift(chosen[pipe as usize] as usize, flow.moved(pipe as usize));
        }
        Ok(())
    }

    fn gather(&mut self, net: &Network) {
        let (courses, potential) = (&net.courses[..], &net.potential[..]);
        select(&mut self.edges, courses.len(), |edge| {
            let [tail, head] = courses[edge].ends.map(|end| potential[end as usize]);
            tail - head == i64::from(courses[edge].gain)
        });
        self.stars.clear();
        self.stars.resize(potential.len(), Star::default());
        let stars = &mut self.stars[..];
        for (place, &edge) in self.edges.iter().enumerate() {
            for end in courses[edge as usize].ends {
                stars[end as usize].count += 1;
                stars[end as usize].places ^= place as u32;
            }
        }
    }

    /// A node with one tight edge passes on as much of its excess or deficit as that takes, and drops out.
    fn peel(&mut self, net: &mut Network) {
        let Self {
            edges,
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
                    places: place,
                } = stars[leaf]
                else {
                    continue;
                };
                let edge = std::mem::replace(&mut edges[place as usize], NONE) as usize;
                let [tail, head] = net.courses[edge].ends;
                let other = (tail ^ head) as usize ^ leaf;
                if net.excess[leaf] != 0 {
                    let (side, room) = (usize::from(head as usize == leaf), net.loads[edge].room);
                    let amount = net.excess[leaf].min(room[side]).max(-room[1 - side]);
                    net.shift(edge, [amount, -amount][side]);
                    net.excess[leaf] -= amount;
                    net.excess[other] += amount;
                }
                stars[leaf].count = 0;
                stars[other].count -= 1;
                stars[other].places ^= place;
                leaves[kept] = other as u32;
                kept += usize::from(stars[other].count == 1);
            }
            leaves.truncate(kept);
        }
    }
}
