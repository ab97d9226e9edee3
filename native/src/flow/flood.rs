//! A breadth-first search over the first groups, which finds the nodes whose imbalance can reach given ones.

use super::graph::{BLOCK, Graph, Link};
use super::problem::NONE;

/// Links gathered before any is acted on, so that their loads overlap.
const BATCH: usize = 512;

#[derive(Default)]
pub struct Flood {
    /// Each node's number of steps from where the search began, or `NONE`.
    pub label: Vec<u32>,
    /// How many nodes have each label.
    pub sizes: Vec<u32>,
    /// Read as one list, this has a 1 for each link that the search would follow to a new node.
    /// Its length is a power of two.
    open: Vec<[u8; 4]>,
    order: Vec<u32>,
    done: usize,
    seen: usize,
    batch: Vec<Link>,
}

impl Flood {
    /// The sign is that of the imbalance that is to move.
    pub fn clear(&mut self, nodes: usize, sign: i64) {
        self.label.clear();
        self.label.resize(nodes, NONE);
        self.open.clear();
        self.open.resize(
            nodes,
            [0, 1, 2, 3].map(|ways| Link(ways).carries(-sign).into()),
        );
        self.open.resize(nodes.next_power_of_two(), [0; 4]);
        self.order.resize(nodes + 1, 0);
        self.batch.resize(2 * BATCH, Link::default());
        self.sizes.clear();
        (self.done, self.seen) = (0, 0);
    }

    /// Has the search go on from a node too, unless it was found before.
    #[inline]
    pub fn add(&mut self, node: u32) {
        if self.label[node as usize] == NONE {
            self.label[node as usize] = self.sizes.len() as u32;
            self.open[node as usize] = [0; 4];
            self.order[self.seen] = node;
            self.seen += 1;
        }
    }

    pub fn found(&self) -> &[u32] {
        &self.order[..self.seen]
    }

    /// Searches as far as it can, and returns the work that took.
    pub fn spread(&mut self, graph: &Graph) -> usize {
        let nodes = self.label.len();
        let (starts, links) = (&graph.starts[..nodes], &graph.links[..]);
        let (label, open, order) = (&mut self.label[..], &mut self.open[..], &mut self.order[..]);
        let mut fresh = [Link::default(); 2 * BATCH];
        let mut batch = &mut self.batch[..];
        let (mut done, mut seen, mut work) = (self.done, self.seen, 0);
        while done < seen {
            let end = seen;
            self.sizes.push((end - done) as u32);
            let depth = self.sizes.len() as u32;
            while done < end {
                let mut count = 0;
                while done < end && count < BATCH {
                    let [start, stop] = starts[order[done] as usize].map(|place| place as usize);
                    let size = stop - start;
                    // For most nodes this is one block and no loop.
                    batch[count..][..BLOCK].copy_from_slice(&links[start..][..BLOCK]);
                    if size > BLOCK {
                        if count + size > batch.len() {
                            self.batch.resize(count + size, Link::default());
                            batch = &mut self.batch[..];
                        }
                        batch[count..][..size].copy_from_slice(&links[start..stop]);
                    }
                    (done, count) = (done + 1, count + size);
                }
                work += count;
                for part in batch[..count].chunks(fresh.len()) {
                    // The masks change nothing, but with no bounds to check the loop is unrolled.
                    let (mask, mut count) = (4 * open.len() - 1, 0);
                    let ways = &open.as_flattened()[..=mask];
                    for &link in part {
                        fresh[count % fresh.len()] = link;
                        count += usize::from(ways[link.0 as usize & mask]);
                    }
                    for link in &fresh[..count] {
                        order[seen] = link.other() as u32;
                        seen += usize::from(std::mem::take(&mut open[link.other()])[3]);
                        label[link.other()] = depth;
                    }
                }
            }
        }
        work += 2 * (seen - self.done);
        (self.done, self.seen) = (done, seen);
        work
    }
}
