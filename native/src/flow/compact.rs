//! The maximum flow of a network that outgrows the cache.
//!
//! Tight edges are few and nearly a forest, so thinning settles most nodes. The core that is left is
//! copied and numbered afresh, so that the flow runs on a much smaller graph.

use super::graph::{Graph, Link, Pipe};
use super::lists::select;
use super::maxflow::MaxFlow;
use super::network::Network;
use super::problem::NONE;
use super::thin::Thinning;
use super::watch::{Stop, Watch};

/// An edge as the search for tight ones reads it.
#[derive(Clone, Copy, Default)]
struct Course {
    ends: [u32; 2],
    gain: i32,
}

#[derive(Clone, Copy, Default)]
struct Load {
    /// What more can leave each end.
    room: [i64; 2],
    /// The edge's place at each end.
    places: [u32; 2],
}

/// Until it is closed, this holds the flows, and the network's links are up to date but not its arcs.
#[derive(Default)]
pub struct Compactor {
    courses: Vec<Course>,
    loads: Vec<Load>,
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
    pub fn new(net: &Network) -> Self {
        let (graph, spare) = (&net.graph, net.gains.len() / 2);
        let mut courses = vec![Course::default(); spare];
        let (mut loads, mut count) = (vec![Load::default(); spare], 0);
        for node in 0..graph.nodes() {
            for place in graph.both(node) {
                let arc = graph.arcs[place];
                courses[count] = Course {
                    ends: [node as u32, graph.links[place].other() as u32],
                    gain: net.gains[place],
                };
                loads[count] = Load {
                    room: [arc.room, 0],
                    places: [place as u32, arc.twin],
                };
                count += usize::from(arc.name.is_multiple_of(2));
            }
        }
        courses.truncate(count);
        loads.truncate(count);
        for load in &mut loads {
            load.room[1] = graph.arcs[load.places[1] as usize].room;
        }
        Self {
            courses,
            loads,
            ..Self::default()
        }
    }

    pub fn close(self, graph: &mut Graph) {
        for Load { room, places } in self.loads {
            for end in 0..2 {
                graph.arcs[places[end] as usize].room = room[end];
            }
        }
    }

    pub fn route<const SIGN: i64>(
        &mut self,
        net: &mut Network,
        flow: &mut MaxFlow,
        watch: &mut Watch,
    ) -> Result<(), Stop> {
        let Self {
            courses,
            loads,
            edges,
            nodes,
            number,
            uneven,
            chosen,
            forward,
            thin,
            core,
        } = self;
        watch.spend(courses.len())?;
        let (courses, potential, whole) = (&courses[..], &net.potential[..], &mut net.graph);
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
        forward.clear();
        forward.extend(
            chosen
                .iter()
                .map(|&pipe| pipes[pipe as usize].ends.map(|end| number[end as usize])),
        );
        for (&pipe, ends) in chosen.iter().zip(&mut *forward) {
            let room = pipes[pipe as usize].room;
            *ends = core
                .add(0, Pipe { ends: *ends, room })
                .map(|place| place as u32);
        }
        select(uneven, core.nodes(), |node| core.excess[node] != 0);
        flow.run::<SIGN>(core, uneven, watch)?;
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
            for (own, other) in [(0, 1), (1, 0)] {
                whole.links[places[own] as usize] =
                    Link::new(ends[other] as usize, room[own], room[other]);
            }
        }
        Ok(())
    }
}
