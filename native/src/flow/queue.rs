//! A radix heap: hands out nodes in batches of equal distance, nearest first, whatever the range of distances.

pub struct Queue {
    last: i64,
    /// An entry is filed by the highest bit in which its distance differs from `last`.
    buckets: [Vec<(i64, u32)>; 64],
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            last: 0,
            buckets: std::array::from_fn(|_| Vec::new()),
        }
    }
}

impl Queue {
    pub fn clear(&mut self) {
        self.last = 0;
        self.buckets.iter_mut().for_each(Vec::clear);
    }

    /// The distance must not be below that of the last batch.
    pub fn push(&mut self, distance: i64, node: u32) {
        self.buckets[64 - (distance ^ self.last).leading_zeros() as usize].push((distance, node));
    }

    /// Visits all the nearest entries and returns their distance.
    pub fn pop(&mut self, mut visit: impl FnMut(i64, u32)) -> Option<i64> {
        let lowest = self.buckets.iter().position(|bucket| !bucket.is_empty())?;
        let mut entries = std::mem::take(&mut self.buckets[lowest]);
        self.last = entries.iter().map(|entry| entry.0).min()?;
        for (distance, node) in entries.drain(..) {
            if distance == self.last {
                visit(distance, node)
            } else {
                self.push(distance, node)
            }
        }
        self.buckets[lowest] = entries;
        Some(self.last)
    }
}
