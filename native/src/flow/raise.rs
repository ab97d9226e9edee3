//! Dijkstra's search, which changes the potentials so that imbalance can move again over tight edges.

use super::flood::Flood;
use super::lists::{select, warm};
use super::network::Network;
use super::queue::Queue;
use super::watch::{Stop, Watch};
use std::hint::select_unpredictable;
use std::ops::Range;

pub const UNSEEN: i64 = i64::MAX / 2;
/// Nodes scanned together, so that their loads overlap.
const BATCH: usize = 64;
/// So many links stay in the cache, and need not be fetched ahead.
const CACHED: usize = 1 << 18;

#[derive(Default)]
pub struct Search {
    /// A node's distance less its signed potential. Keys follow the gains alone, which saves a look-up.
    pub keys: Vec<i64>,
    /// The keys clamped to a byte. These fit the cache, and turn most offers down.
    rough: Vec<i8>,
    /// The nodes whose distance is final, nearest first.
    pub order: Vec<u32>,
    /// Distances and nodes found beyond the present level. Most are improved on before they need the queue.
    later: Vec<(i64, u32)>,
    queue: Queue,
    offers: Vec<(i64, usize)>,
    others: Vec<u32>,
    /// The most by which any potential has changed in all.
    drift: i64,
}

impl Search {
    /// Searches from the imbalances that stay, until it has found `wanted` of those of the sign that moves.
    /// Makes the shortest paths tight, and returns the distance it went.
    ///
    /// If the network is grouped, `flood` crosses the tight edges. It may hold nodes at distance 0 already.
    pub fn raise<const SIGN: i64>(
        &mut self,
        net: &mut Network,
        uneven: &[u32],
        mut wanted: i64,
        flood: &mut Flood,
        watch: &mut Watch,
    ) -> Result<i64, Stop> {
        self.start(net, uneven, SIGN);
        // The links of the nodes not yet reached, and the most at one distance with that distance.
        let (mut ahead, mut most) = (net.gains.len(), (0, 0));
        let (mut at, mut reach) = (0, 0);
        loop {
            if net.grouped {
                self.order.drain(at..).for_each(|node| flood.add(node));
                watch.spend(flood.spread(&net.graph))?;
                self.order.extend(&flood.found()[at..]);
                let (keys, rough) = (&mut self.keys[..], &mut self.rough[..]);
                for &node in &self.order[at..] {
                    let key = reach - SIGN * net.potential[node as usize];
                    (keys[node as usize], rough[node as usize]) = (key, clamp(key));
                }
            }
            let before = ahead;
            while at < self.order.len() {
                let wave = std::mem::replace(&mut at, self.order.len())..at;
                let mut links = 0;
                for &node in &self.order[wave.clone()] {
                    wanted -= (SIGN * net.graph.excess[node as usize]).max(0);
                    links += net.graph.both(node as usize).len();
                }
                if wanted <= 0 {
                    return self.finish(net, SIGN, reach, most.max((before, reach)).1);
                }
                ahead -= links;
                if links > ahead + self.keys.len() / 2 {
                    watch.spend(links)?;
                    self.gather::<SIGN>(net, reach);
                } else {
                    for start in wave.step_by(BATCH) {
                        watch.spend(self.scan::<SIGN>(net, start..at.min(start + BATCH), reach))?;
                    }
                }
            }
            most = most.max((before - ahead, reach));
            let Self {
                keys,
                order,
                later,
                queue,
                ..
            } = self;
            let current = |distance, node: u32| {
                keys[node as usize] + SIGN * net.potential[node as usize] == distance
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
    fn scan<const SIGN: i64>(&mut self, net: &Network, batch: Range<usize>, reach: i64) -> usize {
        let (keys, rough) = (&self.keys[..], &self.rough[..]);
        let nodes = self.order[batch].iter().map(|&node| node as usize);
        let spans = nodes.clone().map(|node| net.graph.second(node));
        let total: usize = spans.clone().map(|span| span.len()).sum();
        if net.gains.len() > CACHED {
            let entry = |place: usize| net.graph.links[place].0 ^ net.gains[place] as u32;
            warm(nodes.clone().map(|node| keys[node]));
            warm(spans.map(|span| entry(span.start) ^ entry(span.end)));
        }
        self.offers.resize(self.offers.len().max(total), (0, 0));
        let (offers, mut count) = (&mut self.offers[..], 0);
        for node in nodes {
            let own = keys[node];
            for (link, gain) in net.second(node) {
                let key = own + SIGN * gain;
                offers[count] = (key, link.other());
                let hopeful = key.min(i64::from(i8::MAX) - 1) < rough[link.other()].into();
                count += usize::from(link.carries(-SIGN) & hopeful);
            }
        }
        self.accept::<SIGN>(net, count, reach);
        total
    }

    /// Does what scanning all nodes of `order` would, from the other side: each node outside it asks around.
    fn gather<const SIGN: i64>(&mut self, net: &Network, reach: i64) {
        let (keys, potential) = (&self.keys[..], &net.potential[..self.keys.len()]);
        select(&mut self.others, keys.len(), |node| {
            keys[node] + SIGN * potential[node] > reach
        });
        self.offers
            .resize(self.offers.len().max(self.others.len()), (0, 0));
        let mut count = 0;
        for node in self.others.iter().map(|&node| node as usize) {
            let offers = net.second(node).map(|(link, gain)| {
                select_unpredictable(link.carries(SIGN), keys[link.other()] - SIGN * gain, UNSEEN)
            });
            let key = offers.fold(UNSEEN, i64::min);
            self.offers[count] = (key, node);
            count += usize::from(key < keys[node].min(UNSEEN / 2));
        }
        self.accept::<SIGN>(net, count, reach);
    }

    /// Takes those of the first offers that shorten a node's distance.
    fn accept<const SIGN: i64>(&mut self, net: &Network, count: usize, reach: i64) {
        let (keys, rough, offers) = (
            &mut self.keys[..],
            &mut self.rough[..],
            &self.offers[..count],
        );
        if net.gains.len() > CACHED {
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
    }

    /// Puts the imbalances that stay at distance 0.
    pub fn start(&mut self, net: &Network, uneven: &[u32], sign: i64) {
        self.queue.clear();
        self.later.clear();
        self.order.clear();
        self.order.extend(
            uneven
                .iter()
                .filter(|&&node| sign * net.graph.excess[node as usize] < 0),
        );
        self.keys.clear();
        self.keys.resize(net.graph.nodes(), UNSEEN);
        self.rough.clear();
        self.rough.resize(net.graph.nodes(), clamp(UNSEEN));
        for &node in &self.order {
            let key = -sign * net.potential[node as usize];
            (self.keys[node as usize], self.rough[node as usize]) = (key, clamp(key));
        }
    }

    /// Moves each potential by its node's distance, or by `reach` if that is less. An edge between two
    /// nodes at the `usual` distance stays in its group, so those need no look.
    pub fn finish(
        &mut self,
        net: &mut Network,
        sign: i64,
        reach: i64,
        usual: i64,
    ) -> Result<i64, Stop> {
        self.drift += reach;
        if self.drift > UNSEEN / 8 {
            return Err(Stop::Overflow);
        }
        self.others.resize(self.keys.len(), 0);
        let (others, mut count) = (&mut self.others[..], 0);
        for (node, (potential, key)) in net.potential.iter_mut().zip(&self.keys).enumerate() {
            let distance = reach.min(key + sign * *potential);
            *potential -= sign * distance;
            others[count] = node as u32;
            count += usize::from(distance != usual);
        }
        if net.grouped {
            others[..count]
                .iter()
                .for_each(|&node| net.regroup(node as usize));
        }
        Ok(reach)
    }
}

fn clamp(key: i64) -> i8 {
    key.clamp(i8::MIN.into(), i8::MAX.into()) as i8
}
