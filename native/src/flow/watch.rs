//! Why a solve may end early, and the counter that lets Ctrl-C end it within a fraction of a second.

use std::time::{Duration, Instant};

pub enum Stop {
    Infeasible,
    Overflow,
    Interrupted,
}

/// Steps between looks at the clock.
const STEPS: usize = 1 << 16;
/// Asking takes the GIL, which a busy Python thread holds for milliseconds, so it is done seldom.
const PAUSE: Duration = Duration::from_millis(50);

pub struct Watch<'a> {
    interrupted: &'a mut dyn FnMut() -> bool,
    steps: usize,
    asked: Instant,
}

impl<'a> Watch<'a> {
    pub fn new(interrupted: &'a mut dyn FnMut() -> bool) -> Self {
        Self {
            interrupted,
            steps: 0,
            asked: Instant::now(),
        }
    }

    /// Counts work, roughly in arcs looked at.
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.steps += steps;
        if self.steps < STEPS {
            Ok(())
        } else {
            self.look()
        }
    }

    #[cold]
    fn look(&mut self) -> Result<(), Stop> {
        self.steps = 0;
        if self.asked.elapsed() >= PAUSE {
            if (self.interrupted)() {
                return Err(Stop::Interrupted);
            }
            self.asked = Instant::now();
        }
        Ok(())
    }
}
