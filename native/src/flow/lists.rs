//! Two loops that the solver's speed rests on.

use std::ops::BitXor;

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
