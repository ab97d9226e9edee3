//! Changes the potentials so that imbalance can move again over tight edges.

use super::network::{BATCH, BLOCK, Link, Mover, Network, select};
use super::queue::Queue;
use super::watch::{Stop, Watch};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

const UNSEEN: i64 = i64::MAX / 2;
/// A leap fills an edge if that takes at most one part in this many of what can be absorbed.
const NARROW: i64 = 4;

/// A node's distance is `key + base`. Keys follow the gains alone, so a link is judged by one look at its end.
#[derive(Clone, Copy)]
struct Mark {
    key: i64,
    base: i64,
}

#[derive(Default)]
pub struct Search {
    marks: Vec<Mark>,
    /// The nodes whose distance is final, nearest first.
    order: Vec<u32>,
    /// Distances and nodes found beyond the present level. Most are improved on before they need the queue.
    later: Vec<(i64, u32)>,
    queue: Queue,
    links: Vec<(Link, i32)>,
    keys: Vec<i64>,
    /// The most by which any potential has changed in all.
    drift: i64,
}

impl Search {
    /// Dijkstra's search from the imbalances that stay, until it has found `wanted` of those that move.
    /// Makes the shortest paths tight, and returns the distance it went.
    pub fn raise(
        &mut self,
        net: &mut Network,
        mover: Mover,
        mut wanted: i64,
        watch: &mut Watch,
    ) -> Result<i64, Stop> {
        let sign = mover as i64;
        self.start(net, sign);
        let (mut at, mut reach) = (0, 0);
        loop {
            while at < self.order.len() {
                let batch = at..self.order.len().min(at + BATCH / BLOCK);
                at = batch.end;
                let found = self.order[batch.clone()]
                    .iter()
                    .map(|&node| sign * net.excess[node as usize]);
                wanted -= found.map(|amount| amount.max(0)).sum::<i64>();
                if wanted <= 0 {
                    return self.finish(net, sign, reach);
                }
                watch.spend(self.scan(net, mover, batch, reach))?;
            }
            let Self {
                marks,
                order,
                later,
                queue,
                ..
            } = self;
            let current = |distance, node: u32| {
                marks[node as usize].key + marks[node as usize].base == distance
            };
            for (distance, node) in later
                .drain(..)
                .filter(|&(distance, node)| current(distance, node))
            {
                queue.push(distance, node);
            }
            let nearest =
                queue.pop(|distance, node| order.extend(current(distance, node).then_some(node)));
            reach = nearest.ok_or(Stop::Infeasible)?;
        }
    }

    /// Offers distances to the neighbours of some nodes of `order`, and returns the number of links.
    /// Each loop is free of branches that depend on the data, so that its loads overlap.
    fn scan(&mut self, net: &Network, mover: Mover, batch: Range<usize>, reach: i64) -> usize {
        let (sign, way) = (
            mover as i64,
            if mover == Mover::Excess {
                Link::IN
            } else {
                Link::OUT
            },
        );
        let total = self.order[batch.clone()]
            .iter()
            .map(|&node| net.span(node as usize).len())
            .sum();
        if self.links.len() < total + BLOCK {
            self.links.resize(total + BLOCK, Default::default());
            self.keys.resize(total + BLOCK, 0);
        }
        let (marks, links, keys) = (&mut self.marks[..], &mut self.links[..], &mut self.keys[..]);
        let mut count = 0;
        for &node in &self.order[batch] {
            let (span, key) = (net.span(node as usize), marks[node as usize].key);
            links[count..][..BLOCK].copy_from_slice(&net.links[span.start..][..BLOCK]);
            keys[count..][..BLOCK].fill(key);
            if span.len() > BLOCK {
                links[count..][..span.len()].copy_from_slice(&net.links[span.clone()]);
                keys[count..][..span.len()].fill(key);
            }
            count += span.len();
        }
        let (links, keys, mut offers) = (&mut links[..total], &mut keys[..total], 0);
        for index in 0..total {
            let (link, gain) = links[index];
            let key = keys[index] + sign * i64::from(gain);
            (links[offers].0, keys[offers]) = (link, key);
            offers += usize::from(link.leads(way) & (key < marks[link.other()].key));
        }
        let (mut settled, mut put_off) = (self.order.len(), self.later.len());
        self.order.resize(settled + offers, 0);
        self.later.resize(put_off + offers, (0, 0));
        for (&(link, _), &key) in links[..offers].iter().zip(&*keys) {
            let (node, mark) = (link.other() as u32, &mut marks[link.other()]);
            let (better, distance) = (key < mark.key, key + mark.base);
            mark.key = mark.key.min(key);
            (self.order[settled], self.later[put_off]) = (node, (distance, node));
            settled += usize::from(better & (distance == reach));
            put_off += usize::from(better & (distance != reach));
        }
        self.order.truncate(settled);
        self.later.truncate(put_off);
        total
    }

    /// A search that fills narrow edges instead of following them, for as long as the nodes it has reached
    /// can absorb what that brings. It passes many path lengths at once, where `raise` would stop at each.
    pub fn leap(
        &mut self,
        net: &mut Network,
        mover: Mover,
        watch: &mut Watch,
    ) -> Result<i64, Stop> {
        let (sign, mut wanted) = (mover as i64, net.imbalance());
        let mut headroom = i64::MAX - wanted;
        // For each link, twice its edge plus the end that a mover would leave from.
        let mut arcs = vec![0; net.links.len()];
        for (edge, load) in net.loads.iter().enumerate() {
            for end in 0..2 {
                arcs[load.links[end] as usize] =
                    (2 * edge + end) as u32 ^ u32::from(mover == Mover::Excess);
            }
        }
        self.start(net, sign);
        let (mut heap, mut reach) = (BinaryHeap::new(), 0);
        while wanted > 0 {
            while let Some(node) = self.order.pop() {
                watch.spend(1 + net.span(node as usize).len())?;
                for place in net.span(node as usize) {
                    let ((link, gain), arc) = (net.links[place], arcs[place] as usize);
                    if self.marks[link.other()].key == UNSEEN
                        && net.loads[arc / 2].room[arc % 2] > 0
                    {
                        let key = self.marks[node as usize].key + sign * i64::from(gain);
                        heap.push((
                            Reverse(key + self.marks[link.other()].base),
                            place as u32,
                            node,
                        ));
                    }
                }
            }
            let (Reverse(distance), place, from) = heap.pop().ok_or(Stop::Infeasible)?;
            let (node, arc) = (
                net.links[place as usize].0.other(),
                arcs[place as usize] as usize,
            );
            if self.marks[node].key != UNSEEN {
                continue;
            }
            reach = distance;
            let room = net.loads[arc / 2].room[arc % 2];
            if reach > 0 && room <= headroom.min(wanted / NARROW) {
                net.shift(arc / 2, if arc % 2 == 0 { room } else { -room });
                net.excess[node] -= sign * room;
                net.excess[from as usize] += sign * room;
                (wanted, headroom) = (wanted - room, headroom - room);
            } else {
                self.marks[node].key = reach - self.marks[node].base;
                self.order.push(node as u32);
                wanted -= sign * net.excess[node];
            }
        }
        self.finish(net, sign, reach)
    }

    fn start(&mut self, net: &Network, sign: i64) {
        self.queue.clear();
        self.later.clear();
        select(&mut self.order, net.excess.len(), |node| {
            sign * net.excess[node] < 0
        });
        self.marks.clear();
        self.marks
            .extend(net.potential.iter().map(|potential| Mark {
                key: UNSEEN,
                base: sign * potential,
            }));
        for &node in &self.order {
            self.marks[node as usize].key = -self.marks[node as usize].base;
        }
    }

    fn finish(&mut self, net: &mut Network, sign: i64, reach: i64) -> Result<i64, Stop> {
        self.drift += reach;
        if self.drift > UNSEEN / 8 {
            return Err(Stop::Overflow);
        }
        for (potential, mark) in net.potential.iter_mut().zip(&self.marks) {
            *potential -= sign * reach.min(mark.key + mark.base);
        }
        Ok(reach)
    }
}
