//! Edges grouped by tail, and Tarjan's strongly connected components over them, without recursion.

use super::lists::select;
use super::watch::{Stop, Watch};

pub struct Outgoing {
    first: Vec<u32>,
    /// Head and edge number, in the order given within one tail.
    entries: Vec<(u32, u32)>,
}

impl Outgoing {
    /// Takes only the edges whose number `keep` accepts.
    pub fn new(nodes: usize, tails: &[u32], heads: &[u32], keep: impl Fn(usize) -> bool) -> Self {
        let mut kept = Vec::new();
        select(&mut kept, tails.len(), keep);
        let kept = || kept.iter().map(|&edge| edge as usize);
        let mut first = vec![0u32; nodes + 2];
        for edge in kept() {
            first[tails[edge] as usize + 2] += 1;
        }
        for node in 2..first.len() {
            first[node] += first[node - 1];
        }
        let mut entries = vec![(0, 0); first[nodes + 1] as usize];
        for edge in kept() {
            let next = &mut first[tails[edge] as usize + 1];
            entries[*next as usize] = (heads[edge], edge as u32);
            *next += 1;
        }
        first.pop();
        Self { first, entries }
    }

    /// Orders the edges of each tail by gain, and otherwise leaves them as given.
    pub fn sort_by_gain(&mut self, gains: &[i32]) {
        for span in self.first.windows(2) {
            self.entries[span[0] as usize..span[1] as usize]
                .sort_by_key(|entry| gains[entry.1 as usize]);
        }
    }

    pub fn of(&self, node: u32) -> &[(u32, u32)] {
        &self.entries[self.first[node as usize] as usize..self.first[node as usize + 1] as usize]
    }

    /// Each node's component, numbered from 0 so that no edge leads to a higher number. The nodes that no
    /// root leads to share the last number.
    pub fn components(
        &self,
        roots: impl Iterator<Item = u32>,
        watch: &mut Watch,
    ) -> Result<Vec<u32>, Stop> {
        let nodes = self.first.len() - 1;
        // Zero before a node is visited, its height on `open` until its component is known, and then the
        // complement of its label, which is above every height.
        let mut rank = vec![0u32; nodes];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        let mut found = 0u32;
        for root in roots {
            if rank[root as usize] != 0 {
                continue;
            }
            open.push(root);
            rank[root as usize] = 1;
            let (mut node, mut low, mut rest) = (root, 1, self.of(root).iter());
            loop {
                while let Some(&(head, _)) = rest.next() {
                    if rank[head as usize] == 0 {
                        path.push((node, low, rest));
                        open.push(head);
                        (node, low, rest) = (head, open.len() as u32, self.of(head).iter());
                        rank[head as usize] = low;
                    }
                    low = low.min(rank[head as usize]);
                }
                watch.spend(1 + self.of(node).len())?;
                if low == rank[node as usize] {
                    for member in open.drain(low as usize - 1..) {
                        rank[member as usize] = !found;
                    }
                    found += 1;
                }
                let Some(parent) = path.pop() else { break };
                (node, low, rest) = (parent.0, low.min(parent.1), parent.2);
            }
        }
        rank.iter_mut().for_each(|rank| *rank = found.min(!*rank));
        Ok(rank)
    }
}
