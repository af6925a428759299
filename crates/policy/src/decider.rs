//! A policy as a value: with its name, and the instance that it was made for.

use std::collections::HashMap;
use std::sync::Arc;

use cutloop_model::generate::Random;
use cutloop_model::{AdId, EdgeId, Instance, TypeId, Use};

use crate::game::expect_turn;
use crate::{Game, IllegalMatch, Memoryless, Misuse, Player, Policy, Turn, sampling};

/// A policy that is ready to decide. It is cheap to clone, and threads may share it.
///
/// As a [`Policy`] it can be played on an instance with other traffic, of which it sees only the arrivals.
#[derive(Clone)]
pub struct Decider {
    name: Arc<str>,
    instance: Arc<Instance>,
    policy: Arc<dyn Policy>,
    kinds: Arc<HashMap<String, TypeId>>,
}

impl Decider {
    /// `policy` was built for `instance`.
    pub fn new(name: &str, instance: Arc<Instance>, policy: Arc<dyn Policy>) -> Self {
        let kinds = Arc::new(instance.types().map(|kind| (instance.type_name(kind).into(), kind)).collect());
        Self { name: name.into(), instance, policy, kinds }
    }

    /// Its name in the run.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The instance that it was made for.
    pub fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// The type of a name.
    pub fn kind(&self, name: &str) -> Result<TypeId, Misuse> {
        self.kinds.get(name).copied().ok_or_else(|| Misuse::Invalid(format!("type: the instance has no type {name:?}")))
    }

    /// Starts a pass through the horizon. The seed decides its ties and its other random choices.
    pub fn start(&self, seed: u64) -> Game<'_> {
        self.start_as_sample(seed, 0)
    }

    /// The same with the random numbers of one sample of the [simulation](crate::Simulation) of that seed.
    pub fn start_as_sample(&self, seed: u64, sample: usize) -> Game<'_> {
        Game::new(&self.instance, self.policy.player(), seed, sample)
    }

    /// A pass that may move to another thread. Every built-in policy has one.
    pub fn start_portable(&self, seed: u64) -> Option<Game<'_, dyn Player + Send + '_>> {
        Some(Game::new(&self.instance, self.policy.portable_player()?, seed, 0))
    }

    /// Its decision at any stage, with so much left of each ad. A policy that remembers its arrivals, as
    /// `min-degree` does, decides as if this were the first. Each seed and stage has its own random numbers.
    pub fn decide(&self, kind: TypeId, stage: usize, left: &[u32], seed: u64) -> Result<Option<EdgeId>, Misuse> {
        self.expect_state(stage, Some(kind), left)?;
        let mut coins = sampling::coins(seed, stage);
        let mut turn = Turn::new(&self.instance, stage, kind, left, &mut coins);
        let choice = match self.policy.as_memoryless() {
            Some(rule) => draw_from(rule, &mut turn, &mut Vec::new()),
            None => self.fresh_player(turn.random()).choose(&mut turn),
        };
        turn.check(choice).map_err(|cause| IllegalMatch { stage, cause })?;
        Ok(choice)
    }

    /// What it charges for one unit of each ad there, which is infinite if none is left.
    pub fn prices(&self, stage: usize, left: &[u32]) -> Result<Vec<f64>, Misuse> {
        self.expect_state(stage, None, left)?;
        let mut coins = sampling::coins(0, 0);
        let mut player = self.fresh_player(&mut coins);
        let mut turn = Turn::new(&self.instance, stage, TypeId::new(0), left, &mut coins);
        let price =
            |ad: AdId| if turn.is_free(ad) { player.price(&mut turn, &[Use::one(ad)]) } else { Some(f64::INFINITY) };
        let prices: Option<Vec<f64>> = self.instance.ads().map(price).collect();
        turn.check(None).map_err(|cause| IllegalMatch { stage, cause })?;
        prices.ok_or_else(|| Misuse::Invalid(format!("policy {} has no prices", self.name)))
    }

    fn fresh_player(&self, coins: &mut Random) -> Box<dyn Player + '_> {
        let mut player = self.policy.player();
        player.reset(coins);
        player
    }

    fn expect_state(&self, stage: usize, kind: Option<TypeId>, left: &[u32]) -> Result<(), Misuse> {
        expect_turn(&self.instance, stage, kind)?;
        let capacities = self.instance.capacities();
        if left.len() != capacities.len() {
            return Err(Misuse::Invalid(format!("left: has {} entries, for {} ads", left.len(), capacities.len())));
        }
        let Some(ad) = left.iter().zip(capacities).position(|(left, capacity)| left > capacity) else { return Ok(()) };
        let name = self.instance.ad_name(AdId::new(ad));
        Err(Misuse::Invalid(format!("left: {} of {name:?} is above its capacity of {}", left[ad], capacities[ad])))
    }
}

/// One of a rule's options, by their chances. `chances` is only a buffer.
pub(crate) fn draw_from(
    rule: &(impl Memoryless + ?Sized),
    turn: &mut Turn,
    chances: &mut Vec<(EdgeId, f64)>,
) -> Option<EdgeId> {
    chances.clear();
    rule.chances(turn, chances);
    let mut rest = turn.random().unit();
    let is_drawn = |&&(_, chance): &&(EdgeId, f64)| {
        rest -= chance;
        rest < 0.0
    };
    chances.iter().find(is_drawn).map(|choice| choice.0)
}

impl Policy for Decider {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(Believer { instance: &self.instance, player: self.policy.player() })
    }

    fn work(&self) -> f64 {
        self.policy.work()
    }

    fn as_memoryless(&self) -> Option<&dyn Memoryless> {
        self.policy.as_memoryless().and(Some(self))
    }
}

impl Memoryless for Decider {
    fn chances(&self, turn: &mut Turn, chances: &mut Vec<(EdgeId, f64)>) {
        if let Some(rule) = self.policy.as_memoryless().filter(|_| knows(&self.instance, turn)) {
            turn.as_of(&self.instance, |turn| rule.chances(turn, chances));
        }
    }

    fn is_local(&self) -> bool {
        self.policy.as_memoryless().is_some_and(Memoryless::is_local)
    }

    fn work_for_an_edge(&self) -> f64 {
        self.policy.as_memoryless().map_or(0.0, Memoryless::work_for_an_edge)
    }
}

fn knows(instance: &Instance, turn: &Turn) -> bool {
    expect_turn(instance, turn.stage(), Some(turn.kind())).is_ok()
}

/// A player that goes on believing in its own instance's traffic.
struct Believer<'a> {
    instance: &'a Instance,
    player: Box<dyn Player + 'a>,
}

impl Player for Believer<'_> {
    fn reset(&mut self, random: &mut Random) {
        self.player.reset(random);
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        knows(self.instance, turn).then(|| turn.as_of(self.instance, |turn| self.player.choose(turn)))?
    }

    fn take_work(&mut self) -> f64 {
        self.player.take_work()
    }
}
