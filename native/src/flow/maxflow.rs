//! Push-relabel from every excess to every deficit at once. Excess that reaches no deficit stays where it is.
//!
//! Each round labels the nodes by a breadth-first search from the deficits, and then sweeps the excess down
//! the labels in waves until relabelling has cost a share of what a new search would.

use super::network::{Link, select, warm};
use super::problem::NONE;
use super::watch::{Stop, Watch};
use std::hint::select_unpredictable;
use std::ops::Range;

/// Links gathered before any is acted on, so that their loads overlap.
const BATCH: usize = 512;
/// A node's links are copied in blocks of this many, which for most nodes is one block and no loop.
const BLOCK: usize = 8;
/// A round may spend on relabelling one part in this many of what its search cost.
const RELABEL_SHARE: usize = 7;
/// Nodes whose arcs are fetched together, once there are more arcs than `CACHED`.
const AHEAD: usize = 32;
const CACHED: usize = 1 << 16;

/// An edge with what more can leave each of its ends.
#[derive(Clone, Copy)]
pub struct Pipe {
    pub ends: [u32; 2],
    pub room: [i64; 2],
}

#[derive(Clone, Copy, Default)]
struct Arc {
    room: i64,
    twin: u32,
}

/// The nodes of one label: how many there are, and the first of those with excess.
#[derive(Clone, Copy)]
struct Level {
    count: u32,
    top: u32,
}

#[derive(Default)]
pub struct MaxFlow {
    first: Vec<u32>,
    links: Vec<Link>,
    arcs: Vec<Arc>,
    /// The arc from each pipe's first end.
    forward: Vec<u32>,
    pub excess: Vec<i64>,
    sources: Vec<u32>,
    sinks: Vec<u32>,
    label: Vec<u32>,
    levels: Vec<Level>,
    next: Vec<u32>,
    current: Vec<u32>,
    order: Vec<u32>,
    batch: Vec<Link>,
}

impl MaxFlow {
    /// Takes each node's number of pipes and its excess, and the pipes.
    pub fn load(
        &mut self,
        nodes: impl Iterator<Item = (u32, i64)>,
        pipes: impl Iterator<Item = Pipe>,
    ) {
        let Self {
            first,
            links,
            arcs,
            forward,
            excess,
            ..
        } = self;
        first.clear();
        excess.clear();
        let mut total = 0;
        for (count, amount) in nodes {
            total += count;
            first.push(total);
            excess.push(amount);
        }
        first.push(total);
        links.resize(total as usize + BLOCK, Link::default());
        arcs.resize(total as usize + BLOCK, Arc::default());
        forward.clear();
        let (first, links, arcs) = (&mut first[..], &mut links[..], &mut arcs[..]);
        forward.extend(pipes.map(|Pipe { ends, room }| {
            let places = ends.map(|end| {
                first[end as usize] -= 1;
                first[end as usize]
            });
            for (own, other) in [(0, 1), (1, 0)] {
                links[places[own] as usize] = Link::new(ends[other], room[own], room[other]);
                arcs[places[own] as usize] = Arc {
                    room: room[own],
                    twin: places[other],
                };
            }
            places[0]
        }));
        let nodes = self.excess.len();
        select(&mut self.sources, nodes, |node| self.excess[node] > 0);
        select(&mut self.sinks, nodes, |node| self.excess[node] < 0);
        for list in [&mut self.label, &mut self.next, &mut self.current] {
            list.resize(nodes, 0);
        }
        self.order.resize(nodes + 1, 0);
        self.batch.resize(BATCH + self.links.len(), Link::default());
    }

    /// What more can leave a pipe's first end.
    pub fn room(&self, pipe: usize) -> i64 {
        self.arcs[self.forward[pipe] as usize].room
    }

    pub fn run(&mut self, watch: &mut Watch) -> Result<(), Stop> {
        while !self.sources.is_empty() && !self.sinks.is_empty() {
            let work = self.search();
            watch.spend(work)?;
            self.sources
                .retain(|&node| self.label[node as usize] != NONE);
            if self.sources.is_empty() {
                break;
            }
            self.sweep(work / RELABEL_SHARE, watch)?;
            self.sinks.retain(|&node| self.excess[node as usize] < 0);
        }
        Ok(())
    }

    /// Labels every node with its distance to a deficit, and returns the number of links looked at.
    fn search(&mut self) -> usize {
        let (first, links) = (&self.first[..], &self.links[..]);
        let (label, order, batch) = (
            &mut self.label[..],
            &mut self.order[..],
            &mut self.batch[..],
        );
        label.fill(NONE);
        self.current.fill(0);
        self.levels.clear();
        let (mut at, mut seen, mut work) = (0, self.sinks.len(), 0);
        order[..seen].copy_from_slice(&self.sinks);
        self.sinks.iter().for_each(|&sink| label[sink as usize] = 0);
        while at < seen {
            let end = seen;
            self.levels.push(Level {
                count: (end - at) as u32,
                top: NONE,
            });
            let depth = self.levels.len() as u32;
            while at < end {
                let mut count = 0;
                while at < end && count < BATCH {
                    let span = span(first, order[at] as usize);
                    batch[count..][..BLOCK].copy_from_slice(&links[span.start..][..BLOCK]);
                    if span.len() > BLOCK {
                        batch[count..][..span.len()].copy_from_slice(&links[span.clone()]);
                    }
                    (at, count) = (at + 1, count + span.len());
                }
                work += count;
                let mut fresh = 0;
                for index in 0..count {
                    let link = batch[index];
                    batch[fresh] = link;
                    fresh += usize::from(link.leads(Link::IN) & (label[link.other()] == NONE));
                }
                for link in &batch[..fresh] {
                    order[seen] = link.other() as u32;
                    seen += usize::from(std::mem::replace(&mut label[link.other()], depth) == NONE);
                }
            }
        }
        work + 2 * seen
    }

    /// Leaves in `sources` the excess that may still reach a deficit.
    fn sweep(&mut self, mut budget: usize, watch: &mut Watch) -> Result<(), Stop> {
        let Self {
            sources, levels, ..
        } = self;
        let (first, links, arcs) = (&self.first[..], &mut self.links[..], &mut self.arcs[..]);
        let (label, next, current) = (
            &mut self.label[..],
            &mut self.next[..],
            &mut self.current[..],
        );
        let excess = &mut self.excess[..];
        let (mut high, mut low) = (0, usize::MAX);
        for node in sources.drain(..) {
            let level = label[node as usize] as usize;
            next[node as usize] = std::mem::replace(&mut levels[level].top, node);
            (high, low) = (high.max(level), low.min(level));
        }
        // Excess at or above a label that nobody holds is almost always stuck. The next search decides.
        let mut gap = NONE;
        let mut waiting = (0, usize::MAX);
        let mut warmed = if arcs.len() > CACHED { 0 } else { usize::MAX };
        loop {
            watch.spend(1)?;
            let node = levels[high].top as usize;
            if node == NONE as usize {
                if high > low {
                    high -= 1;
                } else if waiting.0 > 0 {
                    (high, low) = std::mem::replace(&mut waiting, (0, usize::MAX));
                } else {
                    return Ok(());
                }
                continue;
            }
            if warmed == 0 {
                let (mut nodes, mut ahead) = ([0; AHEAD], node as u32);
                while ahead != NONE && warmed < AHEAD {
                    nodes[warmed] = ahead as usize;
                    (ahead, warmed) = (next[ahead as usize], warmed + 1);
                }
                let nodes = nodes[..warmed].iter();
                warm(nodes.clone().map(|&node| excess[node]));
                let places = nodes.map(|&node| (first[node] + current[node]) as usize);
                warm(places.clone().map(|arc| links[arc].other()));
                warm(places.map(|arc| arcs[arc].twin ^ arcs[arc + 2].twin));
            }
            warmed -= 1;
            levels[high].top = next[node];
            let level = high as u32;
            if level >= gap {
                sources.push(node as u32);
                continue;
            }
            let span = span(first, node);
            let (mut arc, mut left) = (span.start + current[node] as usize, excess[node]);
            while level > 0 && arc < span.end {
                let (link, other) = (links[arc], links[arc].other());
                if link.leads(Link::OUT) & (label[other] < level) {
                    let Arc { room, twin } = arcs[arc];
                    let amount = left.min(room);
                    arcs[arc].room -= amount;
                    arcs[twin as usize].room += amount;
                    links[arc] = Link::new(other as u32, room - amount, amount);
                    links[twin as usize] = Link::new(node as u32, amount, room - amount);
                    excess[other] += amount;
                    if (1..=amount).contains(&excess[other]) {
                        next[other] = std::mem::replace(&mut levels[high - 1].top, other as u32);
                        low = low.min(high - 1);
                    }
                    left -= amount;
                    if left == 0 {
                        break;
                    }
                }
                arc += 1;
            }
            excess[node] = left;
            if left == 0 {
                current[node] = (arc - span.start) as u32;
                continue;
            }
            if budget == 0 {
                sources.push(node as u32);
                continue;
            }
            budget = budget.saturating_sub(span.len() + 4);
            let mut lowest = u64::MAX;
            for (index, link) in links[span].iter().enumerate() {
                let key = u64::from(label[link.other()]) << 32 | index as u64;
                lowest = lowest.min(select_unpredictable(link.leads(Link::OUT), key, u64::MAX));
            }
            levels[high].count -= 1;
            if levels[high].count == 0 {
                gap = level;
            }
            let new = ((lowest >> 32) as u32).saturating_add(1);
            if new >= gap {
                label[node] = NONE;
                sources.push(node as u32);
                continue;
            }
            (label[node], current[node]) = (new, lowest as u32);
            let new = new as usize;
            if new == levels.len() {
                levels.push(Level {
                    count: 0,
                    top: NONE,
                });
            }
            levels[new].count += 1;
            next[node] = std::mem::replace(&mut levels[new].top, node as u32);
            waiting = (waiting.0.max(new), waiting.1.min(new));
        }
    }
}

fn span(first: &[u32], node: usize) -> Range<usize> {
    first[node] as usize..first[node + 1] as usize
}
