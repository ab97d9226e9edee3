//! A search that fills some edges instead of following them. It passes many path lengths at once, where
//! raising would stop at each.

use super::network::Network;
use super::raise::{Search, UNSEEN};
use super::watch::{Stop, Watch};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// An edge is narrow if filling it takes at most one part in this many of what can be absorbed.
const NARROW: i64 = 4;

/// The edges that a leap fills, for as long as the nodes it has reached can absorb what that brings.
#[derive(Clone, Copy)]
pub enum Fill {
    /// Any narrow one. This passes the lengths of paths that share their edges.
    Narrow,
    /// One that takes a part of a node's own imbalance. This passes those of paths that share only their ends.
    Own,
}

impl Search {
    pub fn leap(
        &mut self,
        net: &mut Network,
        uneven: &[u32],
        mut wanted: i64,
        (sign, fill): (i64, Fill),
        watch: &mut Watch,
    ) -> Result<i64, Stop> {
        let mut headroom = i64::MAX - wanted;
        self.start(net, uneven, sign);
        let (graph, keys) = (&mut net.graph, &mut self.keys);
        let (mut heap, mut reach) = (BinaryHeap::new(), 0);
        while wanted > 0 {
            for node in self.order.drain(..) {
                watch.spend(1 + graph.both(node as usize).len())?;
                for place in graph.both(node as usize) {
                    let (link, gain) = (graph.links[place], i64::from(net.gains[place]));
                    if keys[link.other()] == UNSEEN && link.carries(-sign) {
                        let step = sign * (gain + net.potential[link.other()]);
                        heap.push((Reverse(keys[node as usize] + step), place as u32, node));
                    }
                }
            }
            let (Reverse(distance), place, from) = heap.pop().ok_or(Stop::Infeasible)?;
            let (node, twin) = (
                graph.links[place as usize].other(),
                graph.arcs[place as usize].twin,
            );
            if keys[node] != UNSEEN {
                continue;
            }
            reach = distance;
            let place = if sign > 0 { twin } else { place } as usize;
            let room = graph.arcs[place].room;
            let most = match fill {
                Fill::Narrow => wanted / NARROW,
                Fill::Own => wanted.min(sign * graph.excess[node]) - 1,
            };
            if reach > 0 && room <= headroom.min(most) {
                graph.shift(place, room);
                graph.excess[node] -= sign * room;
                graph.excess[from as usize] += sign * room;
                (wanted, headroom) = (wanted - room, headroom - room);
            } else {
                keys[node] = reach - sign * net.potential[node];
                self.order.push(node as u32);
                wanted -= sign * graph.excess[node];
            }
        }
        self.finish(net, sign, reach, reach)
    }
}
