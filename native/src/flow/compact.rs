//! The maximum flow of a network that outgrows the cache.
//!
//! Tight edges are few and nearly a forest, so thinning settles most nodes. The core that is left is
//! copied and numbered afresh, so that the flow runs on a much smaller graph.

use super::graph::{Graph, Pipe};
use super::lists::select;
use super::maxflow::MaxFlow;
use super::network::{Load, Network};
use super::problem::NONE;
use super::thin::Thinning;
use super::watch::{Stop, Watch};

/// Another phase would pick out and thin all tight edges again, so a flow leaves very few nodes to it.
const PATIENCE: usize = 50;

#[derive(Default)]
pub struct Compactor {
    /// The tight edges, one for each pipe.
    edges: Vec<u32>,
    nodes: Vec<u32>,
    /// Each node's number in the core.
    number: Vec<u32>,
    uneven: Vec<u32>,
    chosen: Vec<u32>,
    /// Each chosen pipe's ends in the core, and then its places there.
    forward: Vec<[u32; 2]>,
    thin: Thinning,
    core: Graph,
}

impl Compactor {
    pub fn route<const SIGN: i64>(
        &mut self,
        net: &mut Network,
        flow: &mut MaxFlow,
        watch: &mut Watch,
    ) -> Result<(), Stop> {
        let Self {
            edges,
            nodes,
            number,
            uneven,
            chosen,
            forward,
            thin,
            core,
        } = self;
        watch.spend(net.courses.len())?;
        let (courses, potential) = (&net.courses[..], &net.potential[..]);
        let (loads, whole) = (&mut net.loads[..], &mut net.graph);
        select(edges, courses.len(), |edge| {
            let [tail, head] = courses[edge].ends.map(|end| potential[end as usize]);
            tail - head == i64::from(courses[edge].gain)
        });
        let pipes = edges.iter().map(|&edge| Pipe {
            ends: courses[edge as usize].ends,
            room: loads[edge as usize].room,
        });
        thin.run(pipes, &mut whole.excess);
        let (stars, pipes) = (&thin.stars[..], &thin.pipes[..]);
        select(nodes, stars.len(), |node| stars[node].count > 0);
        select(chosen, pipes.len(), |pipe| pipes[pipe].ends[0] != NONE);
        number.resize(stars.len(), 0);
        for (new, &node) in (0..).zip(&*nodes) {
            number[node as usize] = new;
        }
        core.reset(
            nodes
                .iter()
                .map(|&node| (stars[node as usize].count, whole.excess[node as usize])),
        );
        core.make_space_for_arcs();
        forward.clear();
        forward.extend(
            chosen
                .iter()
                .map(|&pipe| pipes[pipe as usize].ends.map(|end| number[end as usize])),
        );
        for (&pipe, ends) in chosen.iter().zip(&mut *forward) {
            let room = pipes[pipe as usize].room;
            *ends = core.link(Pipe { ends: *ends, room });
            core.set_arcs(0, *ends, room);
        }
        select(uneven, core.nodes(), |node| core.excess[node] != 0);
        flow.run::<SIGN>(core, uneven, PATIENCE, watch)?;
        for (&node, &excess) in nodes.iter().zip(&core.excess) {
            whole.excess[node as usize] = excess;
        }
        for (&pipe, &[place, _]) in chosen.iter().zip(&*forward) {
            thin.moved[pipe as usize] +=
                pipes[pipe as usize].room[0] - core.arcs[place as usize].room;
        }
        thin.undo();
        select(chosen, edges.len(), |pipe| thin.moved[pipe] != 0);
        for &pipe in &*chosen {
            let (edge, moved) = (edges[pipe as usize] as usize, thin.moved[pipe as usize]);
            let (ends, Load { room, places }) = (courses[edge].ends, &mut loads[edge]);
            *room = [room[0] - moved, room[1] + moved];
            whole.relink(*places, Pipe { ends, room: *room });
        }
        Ok(())
    }
}
