//! Push-relabel from every imbalance of one sign to all of the other. What reaches none stays where it is.
//!
//! The names here are for a moving excess. Each round labels the nodes by a search from the deficits, and
//! then sweeps the excess down the labels in waves until relabelling has cost a share of what a search would.

use super::flood::Flood;
use super::graph::{Graph, Link};
use super::lists::warm;
use super::problem::NONE;
use super::watch::{Stop, Watch};
use std::hint::select_unpredictable;

/// A round may spend on relabelling one part in this many of what its search cost.
const RELABEL_SHARE: usize = 12;
/// Nodes whose arcs are fetched together, once there are more arcs than `CACHED`.
const AHEAD: usize = 32;
const CACHED: usize = 1 << 17;

/// The nodes of one label: how many there are, and the first of those with excess.
#[derive(Clone, Copy)]
struct Level {
    count: u32,
    top: u32,
}

#[derive(Default)]
pub struct MaxFlow {
    pub flood: Flood,
    sources: Vec<u32>,
    sinks: Vec<u32>,
    levels: Vec<Level>,
    next: Vec<u32>,
    current: Vec<u32>,
}

impl MaxFlow {
    /// `uneven` lists at least the nodes out of balance. Once `patience` nodes are stuck for each that can
    /// still move, those few wait for the next phase. Returns whether `flood` is left with just the nodes
    /// that can still reach a deficit.
    pub fn run<const SIGN: i64>(
        &mut self,
        graph: &mut Graph,
        uneven: &[u32],
        patience: usize,
        watch: &mut Watch,
    ) -> Result<bool, Stop> {
        for (list, sign) in [(&mut self.sources, SIGN), (&mut self.sinks, -SIGN)] {
            list.clear();
            list.extend(
                uneven
                    .iter()
                    .filter(|&&node| sign * graph.excess[node as usize] > 0),
            );
        }
        self.next.resize(graph.nodes(), 0);
        self.current.resize(graph.nodes(), 0);
        let (mut swept, mut stuck) = (false, 0);
        while !self.sources.is_empty() && !self.sinks.is_empty() {
            let flood = &mut self.flood;
            flood.clear(graph.nodes(), SIGN);
            self.sinks.iter().for_each(|&sink| flood.add(sink));
            let work = flood.spread(graph);
            watch.spend(work)?;
            stuck += self.sources.len();
            self.sources
                .retain(|&node| flood.label[node as usize] != NONE);
            stuck -= self.sources.len();
            if self.sources.is_empty() || swept && self.sources.len() * patience <= stuck {
                return Ok(true);
            }
            swept = true;
            self.current.fill(0);
            self.levels.clear();
            self.levels
                .extend(flood.sizes.iter().map(|&count| Level { count, top: NONE }));
            self.sweep::<SIGN>(graph, work / RELABEL_SHARE, watch)?;
            self.sinks
                .retain(|&node| SIGN * graph.excess[node as usize] < 0);
        }
        Ok(false)
    }

    /// Leaves in `sources` the excess that may still reach a deficit.
    fn sweep<const SIGN: i64>(
        &mut self,
        graph: &mut Graph,
        mut budget: usize,
        watch: &mut Watch,
    ) -> Result<(), Stop> {
        let Self {
            sources, levels, ..
        } = self;
        let (nodes, places) = (graph.nodes(), graph.links.len());
        let (starts, excess) = (&graph.starts[..nodes], &mut graph.excess[..nodes]);
        let (links, arcs) = (&mut graph.links[..places], &mut graph.arcs[..places]);
        let (label, next, current) = (
            &mut self.flood.label[..nodes],
            &mut self.next[..nodes],
            &mut self.current[..nodes],
        );
        let (mut high, mut low) = (0, usize::MAX);
        for node in sources.drain(..) {
            let level = label[node as usize] as usize;
            next[node as usize] = std::mem::replace(&mut levels[level].top, node);
            (high, low) = (high.max(level), low.min(level));
        }
        // Excess at or above a label that nobody holds is almost always stuck. The next search decides.
        let mut gap = NONE;
        let mut waiting = (0, usize::MAX);
        let mut warmed = if places > CACHED { 0 } else { usize::MAX };
        loop {
            let node = levels[high].top as usize;
            if node == NONE as usize {
                watch.spend(1)?;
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
                watch.spend(AHEAD)?;
                let (mut nodes, mut ahead) = ([0; AHEAD], node as u32);
                while ahead != NONE && warmed < AHEAD {
                    nodes[warmed] = ahead as usize;
                    (ahead, warmed) = (next[ahead as usize], warmed + 1);
                }
                let nodes = nodes[..warmed].iter();
                warm(nodes.clone().map(|&node| excess[node]));
                let places = nodes.map(|&node| (starts[node][0] + current[node]) as usize);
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
            let span = starts[node][0] as usize..starts[node][1] as usize;
            let (mut arc, mut left) = (span.start + current[node] as usize, SIGN * excess[node]);
            while level > 0 && arc < span.end {
                let (link, other) = (links[arc], links[arc].other());
                if link.carries(SIGN) & (label[other] < level) {
                    let twin = arcs[arc].twin as usize;
                    let (out, back) = (arcs[arc].room, arcs[twin].room);
                    let amount = left.min(if SIGN > 0 { out } else { back });
                    let (out, back) = (out - SIGN * amount, back + SIGN * amount);
                    (arcs[arc].room, arcs[twin].room) = (out, back);
                    links[arc] = Link::new(other, out, back);
                    links[twin] = Link::new(node, back, out);
                    excess[other] += SIGN * amount;
                    let (woken, top) = (
                        (1..=amount).contains(&(SIGN * excess[other])),
                        &mut levels[high - 1].top,
                    );
                    next[other] = select_unpredictable(woken, *top, next[other]);
                    *top = select_unpredictable(woken, other as u32, *top);
                    low = low.min(high - 1);
                    left -= amount;
                    if left == 0 {
                        break;
                    }
                }
                arc += 1;
            }
            excess[node] = SIGN * left;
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
                lowest = lowest.min(select_unpredictable(link.carries(SIGN), key, u64::MAX));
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
