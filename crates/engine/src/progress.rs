//! What long work needs of its run: a way to tell of progress, and to know when to stop.

use cutloop_model::Stop;

use crate::event::{Audience, Event};

/// It can be used from any thread.
pub(crate) struct Progress<'a> {
    pub audience: &'a Audience<'a>,
    /// The phase and its round, or nothing between phases.
    pub place: String,
    pub stop: Stop,
}

impl Progress<'_> {
    /// Work of unknown length.
    pub fn working(&self, activity: &str) {
        self.tell(activity, None);
    }

    pub fn at_step(&self, activity: &str, done: usize, total: usize) {
        self.tell(activity, Some((done, total)));
    }

    /// A display that fails is no reason to lose a run.
    fn tell(&self, activity: &str, steps: Option<(usize, usize)>) {
        let colon = if self.place.is_empty() { "" } else { ": " };
        self.audience.tell(Event::Progress { activity: &format!("{}{colon}{activity}", self.place), steps }).ok();
    }
}
