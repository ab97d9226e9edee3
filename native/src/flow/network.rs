//! The residual network: a flow that need not balance yet, and potentials that prove it the best of its kind.
//!
//! An edge's reduced gain is `gain + potential[head] − potential[tail]`. The edge is full where that is
//! positive and empty where it is negative. Where it is zero the edge is tight, and its flow may change.

use super::problem::{Edge, Solution};
use super::watch::{Stop, Watch};
use std::ops::{BitXor, Range};

/// An edge as one of its ends sees it: the other end, above two bits that say which ways have room.
#[derive(Clone, Copy, Default)]
pub struct Link(u32);

impl Link {
    pub const OUT: u32 = 1;
    pub const IN: u32 = 2;

    pub fn new(other: u32, out: i64, back: i64) -> Self {
        Self(other << 2 | u32::from(back > 0) << 1 | u32::from(out > 0))
    }

    pub fn other(self) -> usize {
        (self.0 >> 2) as usize
    }

    pub fn leads(self, way: u32) -> bool {
        self.0 & way != 0
    }
}

/// Which of the two kinds of imbalance travels, while the other stays in place.
#[derive(Clone, Copy, PartialEq)]
pub enum Mover {
    Excess = 1,
    Deficit = -1,
}

#[derive(Clone, Copy)]
pub struct Course {
    pub ends: [u32; 2],
    pub gain: i32,
}

#[derive(Clone, Copy)]
pub struct Load {
    /// What more can leave each end: the spare capacity, and the flow.
    pub room: [i64; 2],
    /// Where each end keeps its link.
    pub links: [u32; 2],
}

pub struct Network {
    pub courses: Vec<Course>,
    pub loads: Vec<Load>,
    /// The place of each loop among the edges given, and its flow.
    loops: Vec<(u32, i64)>,
    first: Vec<u32>,
    /// Grouped by node, each with the gain of leaving over it.
    pub links: Vec<(Link, i32)>,
    /// The positive ones add up to at most 63 bits, and no step raises that sum past them.
    pub excess: Vec<i64>,
    pub potential: Vec<i64>,
}

impl Network {
    /// Starts from zero potentials, with every gainful edge full. Loops are left out.
    pub fn new(supplies: &[i64], edges: Vec<Edge>, watch: &mut Watch) -> Result<Self, Stop> {
        let nodes = supplies.len();
        let mut first = vec![0u32; nodes + 2];
        let mut excess: Vec<i128> = supplies.iter().map(|&supply| supply.into()).collect();
        for edge in edges.iter().filter(|edge| edge.tail != edge.head) {
            for (node, amount) in [
                (edge.tail, -edge.greedy_flow()),
                (edge.head, edge.greedy_flow()),
            ] {
                first[node as usize + 2] += 1;
                excess[node as usize] += i128::from(amount);
            }
        }
        if excess.iter().sum::<i128>() != 0 {
            return Err(Stop::Infeasible);
        }
        if excess.iter().map(|&amount| amount.max(0)).sum::<i128>() > i64::MAX.into() {
            return Err(Stop::Overflow);
        }
        let count = accumulate(&mut first);
        let mut links = vec![(Link::default(), 0); count];
        let (mut courses, mut loads) =
            (Vec::with_capacity(count / 2), Vec::with_capacity(count / 2));
        let mut loops = Vec::with_capacity(edges.len() - count / 2);
        for (place, edge) in edges.iter().enumerate() {
            watch.spend(1)?;
            if edge.tail == edge.head {
                loops.push((place as u32, edge.greedy_flow()));
                continue;
            }
            let (ends, gain) = ([edge.tail, edge.head], edge.gain);
            let room = [edge.capacity - edge.greedy_flow(), edge.greedy_flow()];
            let places = ends.map(|node| claim(&mut first, node));
            links[places[0] as usize] = (Link::new(edge.head, room[0], room[1]), gain);
            links[places[1] as usize] = (Link::new(edge.tail, room[1], room[0]), -gain);
            courses.push(Course { ends, gain });
            loads.push(Load {
                room,
                links: places,
            });
        }
        let excess = excess.iter().map(|&amount| amount as i64).collect();
        Ok(Self {
            courses,
            loads,
            loops,
            first,
            links,
            excess,
            potential: vec![0; nodes],
        })
    }

    /// The flows are in the order of the edges given.
    pub fn into_solution(self) -> Solution {
        drop((self.links, self.courses));
        let mut flow = Vec::with_capacity(self.loads.len() + self.loops.len());
        let mut solved = self.loads.iter().map(|load| load.room[1]);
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

    pub fn span(&self, node: usize) -> Range<usize> {
        self.first[node] as usize..self.first[node + 1] as usize
    }

    /// Adds to an edge's flow. The caller accounts for the excess at its ends.
    #[inline]
    pub fn shift(&mut self, edge: usize, amount: i64) {
        let ([tail, head], load) = (self.courses[edge].ends, &mut self.loads[edge]);
        load.room = [load.room[0] - amount, load.room[1] + amount];
        self.links[load.links[0] as usize].0 = Link::new(head, load.room[0], load.room[1]);
        self.links[load.links[1] as usize].0 = Link::new(tail, load.room[1], load.room[0]);
    }

    /// The total excess, which equals the total deficit.
    pub fn imbalance(&self) -> i64 {
        self.excess.iter().map(|&amount| amount.max(0)).sum()
    }
}

/// The middle step of a counting sort, with each group's size two places after its number. Gives the total.
pub fn accumulate(first: &mut [u32]) -> usize {
    let mut total = 0;
    for size in first {
        total += *size;
        *size = total;
    }
    total as usize
}

/// The next place in a group. Once all are claimed, `first[group]` is where that group starts.
pub fn claim(first: &mut [u32], group: u32) -> u32 {
    let next = &mut first[group as usize + 1];
    *next += 1;
    *next - 1
}

/// Lists the numbers below `count` that pass a test, without a branch that could be mispredicted.
pub fn select(list: &mut Vec<u32>, count: usize, keep: impl Fn(usize) -> bool) {
    list.resize(count, 0);
    let (places, mut kept) = (&mut list[..], 0);
    for index in 0..count {
        places[kept] = index as u32;
        kept += usize::from(keep(index));
    }
    list.truncate(kept);
}

/// Reads values only to bring them into the cache, many at a time. Safe Rust has no prefetch.
#[inline]
pub fn warm<T: Default + BitXor<Output = T>>(values: impl Iterator<Item = T>) {
    std::hint::black_box(values.fold(T::default(), T::bitxor));
}
