//! Tests of the public interface.

mod linear;
mod newton;

/// A seeded stream of numbers (Marsaglia's xorshift).
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 11) as usize % limit
    }

    /// Uniform between -1 and 1.
    fn signed(&mut self) -> f64 {
        self.below(1 << 40) as f64 / (1_u64 << 39) as f64 - 1.0
    }

    fn permutation(&mut self, size: usize) -> Vec<usize> {
        let mut order: Vec<_> = (0..size).collect();
        (1..size).for_each(|k| order.swap(k, self.below(k + 1)));
        order
    }
}
