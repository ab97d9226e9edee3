//! Removes the edges that can never be a bottleneck, by joining their ends into one node.
//!
//! If a node has one edge in, wide enough for all its edges out, then that edge just carries their sum; and
//! likewise with in and out swapped. Its gain moves to those edges. Chains and whole rings vanish this way.

use super::problem::{Edge, NONE, Solution};
use super::watch::{Stop, Watch};

/// Gains are kept in 32 bits later on, so nothing is joined across more than this.
const MAX_SPAN: i64 = 1 << 29;

/// All the edges into a node, or all those out of it.
#[derive(Clone, Copy, Default)]
struct Side {
    /// `i64::MAX` stands for that much or more.
    capacity: i64,
    count: u32,
    /// The edge numbers combined by xor, which is the edge itself when there is only one.
    edges: u32,
}

impl Side {
    fn add(&mut self, other: Side) {
        self.capacity = self.capacity.saturating_add(other.capacity);
        self.count += other.count;
        self.edges ^= other.edges;
    }

    fn remove(&mut self, other: Side) {
        if self.capacity < i64::MAX {
            self.capacity -= other.capacity;
        }
        self.count -= other.count;
        self.edges ^= other.edges;
    }
}

/// A union-find entry: the node's potential is its leader's plus `offset`.
#[derive(Clone, Copy)]
struct Member {
    leader: u32,
    offset: i32,
}

fn find(members: &mut [Member], mut node: u32) -> (usize, i64) {
    let mut offset = 0;
    while members[node as usize].leader != node {
        let above = members[members[node as usize].leader as usize];
        let member = &mut members[node as usize];
        *member = Member {
            leader: above.leader,
            offset: member.offset + above.offset,
        };
        offset += i64::from(member.offset);
        node = above.leader;
    }
    (node as usize, offset)
}

pub struct Contraction {
    /// The supply of each node that is left. These are numbered afresh, and all have an edge or a supply.
    pub supplies: Vec<i64>,
    /// Each old node's leader by its new number, or `NONE`.
    members: Vec<Member>,
    /// The edges that were joined over.
    joined: Vec<u32>,
    /// The old ends of each edge.
    ends: Vec<[u32; 2]>,
}

impl Contraction {
    /// Moves the edges onto the nodes that are left. An edge that was joined over becomes a loop of no gain.
    pub fn new(
        nodes: usize,
        edges: &mut [Edge],
        supplies: Option<&[i64]>,
        watch: &mut Watch,
    ) -> Result<Self, Stop> {
        let supply = |node: usize| supplies.map_or(0, |supplies| supplies[node]);
        let mut sides = vec![[Side::default(); 2]; nodes];
        for (number, edge) in edges.iter().enumerate() {
            let side = Side {
                capacity: edge.capacity,
                count: 1,
                edges: number as u32,
            };
            sides[edge.head as usize][0].add(side);
            sides[edge.tail as usize][1].add(side);
        }
        let mut members: Vec<_> = (0..nodes as u32)
            .map(|leader| Member { leader, offset: 0 })
            .collect();
        let mut span = vec![0i32; nodes];
        let mut joined = Vec::new();
        for start in 0..nodes {
            watch.spend(1)?;
            let mut node = start;
            // A join can make the leader's own edge wide enough, so the leader is looked at next.
            while supply(node) == 0 {
                let wide = |&lone: &usize| {
                    let (one, rest) = (sides[node][lone], sides[node][1 - lone]);
                    one.count == 1
                        && rest.capacity < i64::MAX
                        && edges[one.edges as usize].capacity >= rest.capacity
                };
                let Some(lone) = (0..2).find(wide) else { break };
                let number = sides[node][lone].edges as usize;
                let edge = edges[number];
                let (tail, head) = (find(&mut members, edge.tail), find(&mut members, edge.head));
                let gain = i64::from(edge.gain) + head.1 - tail.1;
                let (leader, offset) = if lone == 0 {
                    (tail.0, -gain)
                } else {
                    (head.0, gain)
                };
                let reach = offset.abs() + i64::from(span[node]);
                if leader == node || reach > MAX_SPAN {
                    break;
                }
                span[leader] = span[leader].max(reach as i32);
                members[node] = Member {
                    leader: leader as u32,
                    offset: offset as i32,
                };
                joined.push(number as u32);
                let own = std::mem::take(&mut sides[node]);
                sides[leader][1 - lone].remove(Side {
                    capacity: edge.capacity,
                    ..own[lone]
                });
                sides[leader][1 - lone].add(own[1 - lone]);
                node = leader;
            }
        }
        let mut number = vec![NONE; nodes];
        let mut supplies = Vec::new();
        for node in (0..nodes)
            .filter(|&node| sides[node][0].count + sides[node][1].count > 0 || supply(node) != 0)
        {
            number[node] = supplies.len() as u32;
            supplies.push(supply(node));
        }
        let renumber = |node| {
            let (leader, offset) = find(&mut members, node);
            Member {
                leader: number[leader],
                offset: offset as i32,
            }
        };
        let members: Vec<_> = (0..nodes as u32).map(renumber).collect();
        let ends = edges.iter().map(|edge| [edge.tail, edge.head]).collect();
        for edge in edges {
            let (tail, head) = (members[edge.tail as usize], members[edge.head as usize]);
            (edge.tail, edge.head) = (tail.leader, head.leader);
            edge.gain += head.offset - tail.offset;
        }
        Ok(Self {
            supplies,
            members,
            joined,
            ends,
        })
    }

    /// The edges that were joined over form a forest, so balance fixes their flows from the leaves inwards.
    pub fn expand(self, supplies: Option<&[i64]>, small: Solution) -> Solution {
        let (nodes, mut flow) = (self.members.len(), small.flow);
        // Partial sums may wrap, but each flow read from them is within a capacity.
        let mut excess = supplies.map_or_else(|| vec![0; nodes], <[i64]>::to_vec);
        for (&[tail, head], &amount) in self.ends.iter().zip(&flow) {
            excess[tail as usize] = excess[tail as usize].wrapping_sub(amount);
            excess[head as usize] = excess[head as usize].wrapping_add(amount);
        }
        let mut forest = vec![(0u32, 0u32); nodes];
        for &edge in &self.joined {
            for end in self.ends[edge as usize] {
                forest[end as usize] = (forest[end as usize].0 + 1, forest[end as usize].1 ^ edge);
            }
        }
        for mut node in 0..nodes {
            while let (1, edge) = forest[node] {
                let [tail, head] = self.ends[edge as usize];
                let other = (tail ^ head) as usize ^ node;
                flow[edge as usize] = excess[node].abs();
                excess[other] = excess[other].wrapping_add(excess[node]);
                forest[node].0 = 0;
                forest[other] = (forest[other].0 - 1, forest[other].1 ^ edge);
                node = other;
            }
        }
        let potential = |member: &Member| {
            small.potential.get(member.leader as usize).unwrap_or(&0) + i64::from(member.offset)
        };
        Solution {
            flow,
            potential: self.members.iter().map(potential).collect(),
        }
    }
}
