//! The residual network: a flow that need not balance yet, and potentials that prove it the best of its kind.
//!
//! An edge's reduced gain is `gain + potential[head] − potential[tail]`. The edge is full where that is
//! positive and empty where it is negative. Where it is zero the edge is tight, and its flow may change.

use super::graph::{BLOCK, Graph, Link, Pipe};
use super::problem::{Edge, Solution};
use super::watch::{Stop, Watch};

/// Up to so many links, flows run on the network itself. Past that, memory is too slow for it.
const IN_PLACE: usize = 1 << 19;

/// An edge as the search for tight ones reads it.
#[derive(Clone, Copy)]
pub struct Course {
    pub ends: [u32; 2],
    pub gain: i32,
}

#[derive(Clone, Copy)]
pub struct Load {
    /// What more can leave each end.
    pub room: [i64; 2],
    /// The edge's place at each end.
    pub places: [u32; 2],
}

pub struct Network {
    /// Its positive excesses add up to at most 63 bits, and no step raises that sum past them.
    pub graph: Graph,
    /// The gain of leaving over each link.
    pub gains: Vec<i32>,
    pub potential: Vec<i64>,
    /// Whether the graph's first groups hold the tight edges. If not, those are empty, the graph has no
    /// arcs, and the edges are listed in `courses` and `loads` instead.
    pub grouped: bool,
    pub courses: Vec<Course>,
    pub loads: Vec<Load>,
    /// The place of each loop among the edges given, and its flow.
    loops: Vec<(u32, i64)>,
    /// Space for one node's places that are in the wrong group.
    misplaced: Vec<u32>,
}

impl Network {
    /// Starts from zero potentials, with every gainful edge full. Loops are left out.
    pub fn new(supplies: &[i64], edges: Vec<Edge>, watch: &mut Watch) -> Result<Self, Stop> {
        let mut counts = vec![0; supplies.len()];
        let mut excess: Vec<i128> = supplies.iter().map(|&supply| supply.into()).collect();
        for edge in edges.iter().filter(|edge| edge.tail != edge.head) {
            for (node, amount) in [
                (edge.tail, -edge.greedy_flow()),
                (edge.head, edge.greedy_flow()),
            ] {
                counts[node as usize] += 1;
                excess[node as usize] += i128::from(amount);
            }
        }
        if excess.iter().sum::<i128>() != 0 {
            return Err(Stop::Infeasible);
        }
        if excess.iter().map(|&amount| amount.max(0)).sum::<i128>() > i64::MAX.into() {
            return Err(Stop::Overflow);
        }
        let mut graph = Graph::default();
        graph.reset(
            counts
                .iter()
                .zip(excess)
                .map(|(&count, excess)| (count, excess as i64)),
        );
        let in_place = graph.links.len() <= IN_PLACE;
        let listed = if in_place { 0 } else { graph.links.len() / 2 };
        let (mut courses, mut loads) = (Vec::with_capacity(listed), Vec::with_capacity(listed));
        let (mut gains, mut loops) = (vec![0; graph.links.len()], Vec::new());
        if in_place {
            graph.make_space_for_arcs();
        }
        for (place, edge) in (0..).zip(&edges) {
            watch.spend(1)?;
            let (ends, gain, flow) = ([edge.tail, edge.head], edge.gain, edge.greedy_flow());
            if edge.tail == edge.head {
                loops.push((place, flow));
                continue;
            }
            let room = [edge.capacity - flow, flow];
            let places = graph.link(Pipe { ends, room });
            (gains[places[0] as usize], gains[places[1] as usize]) = (gain, -gain);
            if in_place {
                graph.set_arcs(place - loops.len() as u32, places, room);
            } else {
                courses.push(Course { ends, gain });
                loads.push(Load { room, places });
            }
        }
        for starts in &mut graph.starts {
            starts[1] = starts[0];
        }
        let mut net = Self {
            graph,
            gains,
            potential: vec![0; supplies.len()],
            grouped: false,
            courses,
            loads,
            loops,
            misplaced: vec![0; counts.into_iter().max().unwrap_or(0) as usize],
        };
        if in_place {
            net.group();
        }
        Ok(net)
    }

    /// The flows are in the order of the edges given.
    pub fn into_solution(self) -> Solution {
        let count = (self.gains.len() - BLOCK) / 2;
        drop((self.graph.links, self.gains, self.courses));
        let mut solved: Vec<i64> = self.loads.iter().map(|load| load.room[1]).collect();
        if self.grouped {
            // The arcs at the tails write to one more entry, which saves a branch.
            solved.resize(count + 1, 0);
            for arc in &self.graph.arcs[..2 * count] {
                solved[[count, arc.name as usize / 2][arc.name as usize % 2]] = arc.room;
            }
        }
        drop((self.graph.arcs, self.loads));
        let mut flow = Vec::with_capacity(count + self.loops.len());
        let mut solved = solved[..count].iter();
        for (place, amount) in self.loops {
            flow.extend(solved.by_ref().take(place as usize - flow.len()));
            flow.push(amount);
        }
        flow.extend(solved);
        Solution {
            flow,
            potential: self.potential,
        }
    }

    /// The links of a node's second group, each with its gain.
    pub fn second(&self, node: usize) -> impl Iterator<Item = (Link, i64)> {
        let span = self.graph.second(node);
        let pairs = self.graph.links[span.clone()].iter().zip(&self.gains[span]);
        pairs.map(|(&link, &gain)| (link, gain.into()))
    }

    pub fn group(&mut self) {
        (self.grouped, self.courses) = (true, Vec::new());
        self.graph.make_space_for_arcs();
        for (number, load) in (0..).zip(std::mem::take(&mut self.loads)) {
            self.graph.set_arcs(number, load.places, load.room);
        }
        (0..self.graph.nodes()).for_each(|node| self.regroup(node));
    }

    /// Moves those of a node's edges that have become tight, or ceased to be, to their group at both ends.
    #[inline]
    pub fn regroup(&mut self, node: usize) {
        let (span, border) = (self.graph.both(node), self.graph.first(node).end);
        let (misplaced, potential, mut count) = (&mut self.misplaced[..], &self.potential[..], 0);
        let own = potential[node];
        let links = self.graph.links[span.clone()].iter();
        for ((link, &gain), place) in links.zip(&self.gains[span.clone()]).zip(span) {
            misplaced[count] = place as u32;
            let tight = i64::from(gain) + potential[link.other()] == own;
            count += usize::from(tight != (place < border));
        }
        if count > 0 {
            self.cross(node, count, border);
        }
    }

    /// Each group gives up its places nearest the border first, so that those still to move stay put.
    fn cross(&mut self, node: usize, count: usize, border: usize) {
        let Graph {
            starts,
            links,
            arcs,
            ..
        } = &mut self.graph;
        let (starts, links, arcs, gains) = (
            &mut starts[..],
            &mut links[..],
            &mut arcs[..],
            &mut self.gains[..],
        );
        let misplaced = &mut self.misplaced[..count];
        let slack = misplaced.partition_point(|&place| (place as usize) < border);
        misplaced[..slack].reverse();
        for &place in &*misplaced {
            let tight = place as usize >= border;
            let (mut node, mut place) = (node, place as usize);
            // This end, then the other.
            for _ in 0..2 {
                let border = &mut starts[node][1];
                let new = (*border - u32::from(!tight)) as usize;
                *border = new as u32 + u32::from(tight);
                let (moved, displaced) = (arcs[place], arcs[new]);
                node = links[place].other();
                links.swap(place, new);
                gains.swap(place, new);
                (arcs[place], arcs[new]) = (displaced, moved);
                arcs[displaced.twin as usize].twin = place as u32;
                place = moved.twin as usize;
                arcs[place].twin = new as u32;
            }
        }
    }
}
