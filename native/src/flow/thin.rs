//! Thins a maximum flow problem by settling the nodes that have one or two pipes, which most do.
//!
//! A node with one pipe passes on what that takes of its imbalance, and drops out. A node with two does the
//! same, and if that balances it, its pipes become one. No excess loses a path to a deficit by either step.

use super::graph::Pipe;
use super::lists::select;
use super::problem::NONE;

/// The pipes at a node: how many, and their numbers combined by xor, which names the last one left.
#[derive(Clone, Copy, Default)]
pub struct Star {
    pub count: u32,
    pipes: u32,
}

#[derive(Default)]
pub struct Thinning {
    /// The ends of a pipe that has dropped out are `NONE`.
    pub pipes: Vec<Pipe>,
    /// What has gone through each pipe from its first end. Those in `spliced` are right only after `undo`.
    pub moved: Vec<i64>,
    pub stars: Vec<Star>,
    /// A pipe, the one that took its place, and 1 or −1 as they point the same way or not.
    spliced: Vec<(u32, u32, i32)>,
    list: Vec<u32>,
}

impl Thinning {
    pub fn run(&mut self, pipes: impl Iterator<Item = Pipe>, excess: &mut [i64]) {
        self.pipes.clear();
        self.pipes.extend(pipes);
        self.moved.clear();
        self.moved.resize(self.pipes.len(), 0);
        self.stars.clear();
        self.stars.resize(excess.len(), Star::default());
        let stars = &mut self.stars[..];
        for (number, pipe) in self.pipes.iter().enumerate() {
            for end in pipe.ends {
                stars[end as usize].count += 1;
                stars[end as usize].pipes ^= number as u32;
            }
        }
        self.peel(excess);
        self.splice(excess);
    }

    /// Gives each spliced pipe what has since gone through the one that took its place.
    pub fn undo(&mut self) {
        for (pipe, kept, sign) in self.spliced.drain(..).rev() {
            let since = i64::from(sign) * self.moved[kept as usize];
            self.moved[pipe as usize] = self.moved[pipe as usize].wrapping_add(since);
        }
    }

    fn peel(&mut self, excess: &mut [i64]) {
        let mut leaves = std::mem::take(&mut self.list);
        select(&mut leaves, excess.len(), |node| {
            self.stars[node].count == 1
        });
        while !leaves.is_empty() {
            let mut kept = 0;
            for at in 0..leaves.len() {
                let leaf = leaves[at];
                let Star { count: 1, pipes } = self.stars[leaf as usize] else {
                    continue;
                };
                let [first, second] = self.pipes[pipes as usize].ends;
                let other = first ^ second ^ leaf;
                if excess[leaf as usize] != 0 {
                    self.pass_on(leaf, pipes, excess);
                }
                self.remove(pipes);
                leaves[kept] = other;
                kept += usize::from(self.stars[other as usize].count == 1);
            }
            leaves.truncate(kept);
        }
        self.list = leaves;
    }

    fn splice(&mut self, excess: &mut [i64]) {
        let mut ends = std::mem::take(&mut self.list);
        select(&mut ends, 2 * self.pipes.len(), |end| {
            self.has_two(self.pipes[end / 2].ends[end % 2])
        });
        for &end in &ends {
            let (kept, side) = (end / 2, end as usize % 2);
            while let node = self.pipes[kept as usize].ends[side]
                && self.has_two(node)
            {
                let gone = self.stars[node as usize].pipes ^ kept;
                if excess[node as usize] != 0 {
                    self.pass_on(node, kept, excess);
                    self.pass_on(node, gone, excess);
                }
                if excess[node as usize] == 0 {
                    self.lengthen(kept, side, gone);
                } else {
                    // Both pipes are exhausted the same way, so nothing can pass the node.
                    self.remove(kept);
                    self.remove(gone);
                }
            }
        }
        self.list = ends;
    }

    fn has_two(&self, node: u32) -> bool {
        let star = self.stars.get(node as usize);
        star.is_some_and(|star| star.count == 2)
    }

    /// Moves one end of `kept` along `gone`, the only other pipe at that end.
    fn lengthen(&mut self, kept: u32, side: usize, gone: u32) {
        let old = self.pipes[gone as usize];
        self.pipes[gone as usize].ends = [NONE; 2];
        let Pipe { ends, room } = &mut self.pipes[kept as usize];
        let near = usize::from(old.ends[1] == ends[side]);
        self.stars[ends[side] as usize] = Star::default();
        ends[side] = old.ends[1 - near];
        self.stars[ends[side] as usize].pipes ^= gone ^ kept;
        room[side] = room[side].min(old.room[1 - near]);
        room[1 - side] = room[1 - side].min(old.room[near]);
        if (ends[0] == ends[1]) | (*room == [0, 0]) {
            self.remove(kept);
        }
        // The difference may wrap, but the sum that `undo` makes of it is within a capacity.
        let sign = if near == side { -1 } else { 1 };
        let before = i64::from(sign) * self.moved[kept as usize];
        self.moved[gone as usize] = self.moved[gone as usize].wrapping_sub(before);
        self.spliced.push((gone, kept, sign));
    }

    /// Moves as much of a node's excess or deficit to the pipe's other end as there is room for.
    #[inline]
    fn pass_on(&mut self, node: u32, number: u32, excess: &mut [i64]) {
        let Pipe { ends, room } = &mut self.pipes[number as usize];
        let side = usize::from(ends[1] == node);
        let amount = excess[node as usize].min(room[side]).max(-room[1 - side]);
        room[side] -= amount;
        room[1 - side] += amount;
        excess[node as usize] -= amount;
        excess[ends[1 - side] as usize] += amount;
        self.moved[number as usize] += [amount, -amount][side];
    }

    #[inline]
    fn remove(&mut self, number: u32) {
        for end in std::mem::replace(&mut self.pipes[number as usize].ends, [NONE; 2]) {
            self.stars[end as usize].count -= 1;
            self.stars[end as usize].pipes ^= number;
        }
    }
}
