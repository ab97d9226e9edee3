//! Changes the potentials so that imbalance can move again over tight edges.

use super::network::{Link, Mover, Network, select, warm};
use super::queue::Queue;
use super::watch::{Stop, Watch};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

const UNSEEN: i64 = i64::MAX / 2;
/// Nodes scanned together, so that their loads overlap.
const BATCH: usize = 64;
/// So many links stay in the cache, and need not be fetched ahead.
const CACHED: usize = 1 << 18;
/// A leap fills an edge if that takes at most one part in this many of what can be absorbed.
const NARROW: i64 = 4;

#[derive(Default)]
pub struct Search {
    /// A node's distance less its signed potential. Keys follow the gains alone, which saves a look-up.
    keys: Vec<i64>,
    /// The keys clamped to a byte. These fit the cache, and turn most offers down.
    rough: Vec<i8>,
    /// The nodes whose distance is final, nearest first.
    order: Vec<u32>,
    /// Distances and nodes found beyond the present level. Most are improved on before they need the queue.
    later: Vec<(i64, u32)>,
    queue: Queue,
    offers: Vec<(i64, usize)>,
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
                let batch = at..self.order.len().min(at + BATCH);
                at = batch.end;
                for &node in &self.order[batch.clone()] {
                    wanted -= (sign * net.excess[node as usize]).max(0);
                }
                if wanted <= 0 {
                    return self.finish(net, sign, reach);
                }
                watch.spend(match mover {
                    Mover::Excess => self.scan::<1, { Link::IN }>(net, batch, reach),
                    Mover::Deficit => self.scan::<-1, { Link::OUT }>(net, batch, reach),
                })?;
            }
            let Self {
                keys,
                order,
                later,
                queue,
                ..
            } = self;
            let current = |distance, node: u32| {
                keys[node as usize] + sign * net.potential[node as usize] == distance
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
    /// No branch depends on whether an offer is taken, since none could be predicted.
    fn scan<const SIGN: i64, const WAY: u32>(
        &mut self,
        net: &Network,
        batch: Range<usize>,
        reach: i64,
    ) -> usize {
        let (keys, rough) = (&mut self.keys[..], &mut self.rough[..]);
        let nodes = self.order[batch.clone()].iter().map(|&node| node as usize);
        let spans = nodes.clone().map(|node| net.span(node));
        let total: usize = spans.clone().map(|span| span.len()).sum();
        let gain = |place: usize| net.links.get(place).map_or(0, |link| link.1);
        if net.links.len() > CACHED {
            warm(nodes.map(|node| keys[node]));
            warm(spans.map(|span| gain(span.start) ^ gain(span.end)));
        }
        self.offers.resize(self.offers.len().max(total), (0, 0));
        let (offers, mut count) = (&mut self.offers[..], 0);
        for &node in &self.order[batch] {
            let own = keys[node as usize];
            for &(link, gain) in &net.links[net.span(node as usize)] {
                let key = own + SIGN * i64::from(gain);
                offers[count] = (key, link.other());
                let hopeful = key.min(i64::from(i8::MAX) - 1) < rough[link.other()].into();
                count += usize::from(link.leads(WAY) & hopeful);
            }
        }
        let offers = &offers[..count];
        if net.links.len() > CACHED {
            warm(
                offers
                    .iter()
                    .map(|&(_, node)| keys[node] ^ net.potential[node]),
            );
        }
        let (mut settled, mut put_off) = (self.order.len(), self.later.len());
        self.order.resize(settled + count, 0);
        self.later.resize(put_off + count, (0, 0));
        let (order, later) = (&mut self.order[..], &mut self.later[..]);
        for &(key, node) in offers {
            let (better, distance) = (key < keys[node], key + SIGN * net.potential[node]);
            keys[node] = keys[node].min(key);
            rough[node] = clamp(keys[node]);
            (order[settled], later[put_off]) = (node as u32, (distance, node as u32));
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
        // For each link, its edge and the end whose room a mover would use.
        let mut arcs = vec![(0, 0); net.links.len()];
        for (edge, load) in net.loads.iter().enumerate() {
            for end in 0..2 {
                arcs[load.links[end] as usize] = (edge, end ^ usize::from(mover == Mover::Excess));
            }
        }
        self.start(net, sign);
        let (mut heap, mut reach) = (BinaryHeap::new(), 0);
        while wanted > 0 {
            for node in self.order.drain(..) {
                watch.spend(1 + net.span(node as usize).len())?;
                for place in net.span(node as usize) {
                    let ((link, gain), (edge, end)) = (net.links[place], arcs[place]);
                    if self.keys[link.other()] == UNSEEN && net.loads[edge].room[end] > 0 {
                        let step = sign * (i64::from(gain) + net.potential[link.other()]);
                        heap.push((Reverse(self.keys[node as usize] + step), place as u32, node));
                    }
                }
            }
            let (Reverse(distance), place, from) = heap.pop().ok_or(Stop::Infeasible)?;
            let (node, (edge, end)) = (net.links[place as usize].0.other(), arcs[place as usize]);
            if self.keys[node] != UNSEEN {
                continue;
            }
            reach = distance;
            let room = net.loads[edge].room[end];
            if reach > 0 && room <= headroom.min(wanted / NARROW) {
                net.shift(edge, [room, -room][end]);
                net.excess[node] -= sign * room;
                net.excess[from as usize] += sign * room;
                (wanted, headroom) = (wanted - room, headroom - room);
            } else {
                self.keys[node] = reach - sign * net.potential[node];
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
        self.keys.clear();
        self.keys.resize(net.excess.len(), UNSEEN);
        self.rough.clear();
        self.rough.resize(net.excess.len(), clamp(UNSEEN));
        for &node in &self.order {
            let key = -sign * net.potential[node as usize];
            (self.keys[node as usize], self.rough[node as usize]) = (key, clamp(key));
        }
    }

    fn finish(&mut self, net: &mut Network, sign: i64, reach: i64) -> Result<i64, Stop> {
        self.drift += reach;
        if self.drift > UNSEEN / 8 {
            return Err(Stop::Overflow);
        }
        for (potential, key) in net.potential.iter_mut().zip(&self.keys) {
            *potential -= sign * reach.min(key + sign * *potential);
        }
        Ok(reach)
    }
}

fn clamp(key: i64) -> i8 {
    key.clamp(i8::MIN.into(), i8::MAX.into()) as i8
}
