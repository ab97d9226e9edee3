//! A residual graph without gains. Each edge is held at both its ends, as a link and an arc in the same place.
//!
//! A node's places are in two groups: first those that a maximum flow may use, and then the others.

use std::ops::Range;

/// A node's links are copied in blocks of this many, so the last is followed by as many spare ones.
pub const BLOCK: usize = 8;

/// An edge as one of its ends sees it: the other end, above two bits that say which ways have room.
#[derive(Clone, Copy, Default)]
pub struct Link(pub u32);

impl Link {
    pub fn new(other: usize, out: i64, back: i64) -> Self {
        Self((other as u32) << 2 | u32::from(back > 0) << 1 | u32::from(out > 0))
    }

    pub fn other(self) -> usize {
        (self.0 >> 2) as usize
    }

    /// Whether an excess (a positive sign) or a deficit (a negative one) can go to the other end.
    pub fn carries(self, sign: i64) -> bool {
        self.0 & if sign > 0 { 1 } else { 2 } != 0
    }
}

#[derive(Clone, Copy, Default)]
pub struct Arc {
    /// What more can leave this end.
    pub room: i64,
    /// The edge's place at the other end.
    pub twin: u32,
    /// Twice the edge's number, and one more at its head.
    pub name: u32,
}

/// An edge with what more can leave each of its ends.
#[derive(Clone, Copy)]
pub struct Pipe {
    pub ends: [u32; 2],
    pub room: [i64; 2],
}

#[derive(Default)]
pub struct Graph {
    /// Where each of a node's two groups starts. One more entry marks the end.
    pub starts: Vec<[u32; 2]>,
    pub links: Vec<Link>,
    pub arcs: Vec<Arc>,
    pub excess: Vec<i64>,
}

impl Graph {
    /// Starts afresh, with each node's number of edges and its excess. All those edges must then be linked.
    pub fn reset(&mut self, nodes: impl Iterator<Item = (u32, i64)>) {
        self.starts.clear();
        self.excess.clear();
        let mut total = 0;
        for (count, excess) in nodes {
            self.starts.push([total; 2]);
            self.excess.push(excess);
            total += count;
        }
        self.starts.push([total; 2]);
        self.links.resize(total as usize + BLOCK, Link::default());
    }

    /// Adds an edge's links to the first group of both ends, and returns their places.
    #[inline(always)]
    pub fn link(&mut self, pipe: Pipe) -> [u32; 2] {
        let places = pipe.ends.map(|end| {
            self.starts[end as usize][1] += 1;
            self.starts[end as usize][1] - 1
        });
        self.relink(places, pipe);
        places
    }

    #[inline(always)]
    pub fn relink(&mut self, places: [u32; 2], Pipe { ends, room }: Pipe) {
        for (own, other) in [(0, 1), (1, 0)] {
            self.links[places[own] as usize] =
                Link::new(ends[other] as usize, room[own], room[other]);
        }
    }

    pub fn make_space_for_arcs(&mut self) {
        self.arcs.resize(self.links.len(), Arc::default());
    }

    #[inline(always)]
    pub fn set_arcs(&mut self, number: u32, places: [u32; 2], room: [i64; 2]) {
        for (own, other) in [(0, 1), (1, 0)] {
            self.arcs[places[own] as usize] = Arc {
                room: room[own],
                twin: places[other],
                name: 2 * number + own as u32,
            };
        }
    }

    pub fn nodes(&self) -> usize {
        self.excess.len()
    }

    pub fn first(&self, node: usize) -> Range<usize> {
        self.starts[node][0] as usize..self.starts[node][1] as usize
    }

    pub fn second(&self, node: usize) -> Range<usize> {
        self.starts[node][1] as usize..self.starts[node + 1][0] as usize
    }

    pub fn both(&self, node: usize) -> Range<usize> {
        self.starts[node][0] as usize..self.starts[node + 1][0] as usize
    }

    /// Sends an amount out over an arc, or back if it is negative. The caller accounts for the excess.
    #[inline]
    pub fn shift(&mut self, place: usize, amount: i64) {
        let Self { links, arcs, .. } = self;
        let twin = arcs[place].twin as usize;
        let (out, back) = (arcs[place].room - amount, arcs[twin].room + amount);
        (arcs[place].room, arcs[twin].room) = (out, back);
        links[place] = Link::new(links[place].other(), out, back);
        links[twin] = Link::new(links[twin].other(), back, out);
    }
}
