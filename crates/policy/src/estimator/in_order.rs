//! Parallel work whose finished part is always a beginning.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

/// Does the jobs `0..count` on all threads, and returns their results up to the first that breaks
/// off, that one included. Later jobs may have finished sooner, but keeping those would favour the
/// cheap ones.
pub fn in_order<T: Send>(count: usize, job: impl Fn(usize) -> ControlFlow<T, T> + Sync) -> Vec<T> {
    let (next, end) = (AtomicUsize::new(0), AtomicUsize::new(count));
    let take_one = || {
        let number =
            Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&number| number < end.load(Ordering::Relaxed))?;
        let result = job(number);
        if result.is_break() {
            end.fetch_min(number + 1, Ordering::Relaxed);
        }
        let (ControlFlow::Continue(result) | ControlFlow::Break(result)) = result;
        Some((number, result))
    };
    let workers = (0..rayon::current_num_threads().min(count)).into_par_iter().with_max_len(1);
    let mut done: Vec<(usize, T)> = workers.flat_map_iter(|_| std::iter::from_fn(take_one)).collect();
    done.sort_by_key(|&(number, _)| number);
    done.into_iter().take(end.into_inner()).map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_that_overtake_one_that_breaks_off_do_not_count() {
        let finished = AtomicUsize::new(0);
        let job = |number| {
            if number != 2 {
                finished.fetch_add(1, Ordering::SeqCst);
                return ControlFlow::Continue(number);
            }
            while finished.load(Ordering::SeqCst) < 9 {
                std::thread::yield_now();
            }
            ControlFlow::Break(number)
        };
        let threads = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        assert_eq!(threads.install(|| in_order(10, job)), [0, 1, 2]);
    }
}
