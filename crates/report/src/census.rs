//! The cuts that a phase added: their classes, and how many of them are facets.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use cutloop_model::certificate::{Certificate, Claim, Proof};
use cutloop_model::{Cut, EdgeId, Instance, Numbering, Relaxation, Stop};
use cutloop_polytope::{Face, Shape};
use cutloop_store::{Result, StoredRun};
use indexmap::IndexMap;
use rayon::prelude::*;

use crate::Table;
use crate::cell::{PERCENT, printable};

/// A longer inequality is cut short in a table.
const INEQUALITY_CHARACTERS: usize = 400;
/// Faces are found in batches of this many, between which progress is told.
const BATCH: usize = 64;

/// The rows that one phase added to its LP.
pub struct Census {
    phase: String,
    instance: Instance,
    relaxation: Relaxation,
    members: Vec<Member>,
}

struct Member {
    cut: Arc<Cut>,
    /// Whether it has a multiplier in the proof of the phase's bound.
    is_binding: bool,
    /// Absent unless its face has been found.
    is_facet: Option<bool>,
}

/// The cuts of a phase that have one shape.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CutClass {
    /// Their inequality.
    pub shape: Shape,
    /// How many of them have a multiplier in the proof of the phase's bound.
    pub binding: usize,
    /// How many there are, and how many are facets.
    pub share: FacetShare,
}

/// How many of some cuts are facets of Q restricted to their ads.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct FacetShare {
    /// The facets.
    pub facets: usize,
    /// The cuts whose face was found.
    pub checked: usize,
    /// All the cuts.
    pub cuts: usize,
}

impl FacetShare {
    fn of<'a>(members: impl IntoIterator<Item = &'a Member>) -> Self {
        members.into_iter().fold(Self::default(), |share, member| Self {
            facets: share.facets + usize::from(member.is_facet == Some(true)),
            checked: share.checked + usize::from(member.is_facet.is_some()),
            cuts: share.cuts + 1,
        })
    }
}

/// Empty if no cut was checked.
impl fmt::Display for FacetShare {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { facets, checked, cuts } = *self;
        if checked == 0 {
            return Ok(());
        }
        let of_what = if checked < cuts { " checked" } else { "" };
        write!(formatter, "{:.1}% ({facets} of {checked}{of_what})", PERCENT * facets as f64 / checked as f64)
    }
}

impl Census {
    /// One for each phase of a run that added rows.
    pub fn of(run: &StoredRun) -> Result<Vec<Self>> {
        let mut changes = run.cuts()?;
        changes.retain(|changes| !changes.added.is_empty());
        if changes.is_empty() {
            return Ok(Vec::new());
        }
        let counts = run.instance(Numbering::Counts)?;
        let certificate = run.summary.as_ref().map(|_| run.certificate()).transpose()?;
        let mut all = Vec::new();
        for rounds in changes.chunk_by(|first, second| first.phase == second.phase) {
            let (phase, relaxation) = (rounds[0].phase.clone(), rounds[0].relaxation);
            let instance = run.instance_of(&counts, rounds)?.into_owned();
            let cuts = rounds.iter().flat_map(|round| &round.added).map(|added| &added.cut);
            let mut priced = Priced::new(certificate.as_ref(), &phase);
            // A cut that left and came back is binding only the second time.
            let member = |cut: &Arc<Cut>| Member { cut: Arc::clone(cut), is_binding: priced.take(cut), is_facet: None };
            let mut members: Vec<Member> = cuts.rev().map(member).collect();
            members.reverse();
            all.push(Self { phase, instance, relaxation, members });
        }
        Ok(all)
    }

    /// The phase's name.
    pub fn phase(&self) -> &str {
        &self.phase
    }

    /// Finds the faces of up to `most` cuts, evenly spread. Those past the limits of a face stay
    /// unchecked, as do all that are left at a stop. `progress` hears the cuts done and the cuts in all.
    pub fn find_faces(&mut self, most: usize, stop: &Stop, progress: &mut dyn FnMut(usize, usize)) {
        let stride = self.members.len().div_ceil(most.max(1));
        let mut chosen: Vec<&mut Member> = self.members.iter_mut().step_by(stride).collect();
        let total = chosen.len();
        for (index, batch) in chosen.chunks_mut(BATCH).enumerate().take_while(|_| !stop.requested()) {
            progress(index * BATCH, total);
            batch.par_iter_mut().for_each(|member| {
                let face = Face::of_cut(&self.instance, self.relaxation, &member.cut, stop);
                member.is_facet = face.ok().map(|face| face.facet);
            });
        }
    }

    /// How many cuts are known to be facets.
    pub fn share(&self) -> FacetShare {
        FacetShare::of(&self.members)
    }

    /// A row for each phase, with its share of facets.
    pub fn faces(all: &[Self]) -> Table {
        let header = ["phase", "cuts", "facets", "binding", "facets among those"];
        let mut table = Table::new("Facets of Q restricted to a cut's ads", header);
        for census in all {
            let (every, binding) = (census.share(), FacetShare::of(census.members.iter().filter(|cut| cut.is_binding)));
            let facets = if every.checked == 0 { "none checked".into() } else { every.to_string() };
            table.push([
                census.phase.clone(),
                every.cuts.to_string(),
                facets,
                binding.cuts.to_string(),
                binding.to_string(),
            ]);
        }
        table
    }

    /// The classes of its cuts, the commonest first. Cuts of the static LP have none.
    pub fn classes(&self) -> Vec<CutClass> {
        let dynamic = self.members.par_iter().filter(|_| self.relaxation == Relaxation::Dynamic);
        let shaped = dynamic.filter_map(|member| Some((Shape::of(&self.instance, &member.cut)?, member)));
        let mut by_shape: IndexMap<Shape, Vec<&Member>> = IndexMap::new();
        for (shape, member) in shaped.collect::<Vec<_>>() {
            by_shape.entry(shape).or_default().push(member);
        }
        let class = |(shape, members): (Shape, Vec<&Member>)| CutClass {
            binding: members.iter().filter(|member| member.is_binding).count(),
            share: FacetShare::of(members),
            shape,
        };
        let mut classes: Vec<CutClass> = by_shape.into_iter().map(class).collect();
        classes.sort_by_key(|class| (Reverse((class.share.cuts, class.binding)), class.shape.stages()));
        classes
    }

    /// The `most` commonest classes, if there are any.
    pub fn class_table(&self, most: usize) -> Option<Table> {
        let classes = (most > 0).then(|| self.classes()).filter(|classes| !classes.is_empty())?;
        let shown = if classes.len() > most { format!("; the commonest {most}") } else { String::new() };
        let title =
            format!("{}: {} cuts in {} classes{shown}", printable(&self.phase), self.members.len(), classes.len());
        let mut table = Table::new(&title, ["cuts", "binding", "facets", "ads", "stages", "class"]);
        for CutClass { shape, binding, share } in classes.iter().take(most) {
            let facets = if share.checked > 0 { share.facets.to_string() } else { String::new() };
            let [cuts, binding, ads, stages] =
                [share.cuts, *binding, shape.ads(), shape.stages()].map(|count| count.to_string());
            table.push([cuts, binding, facets, ads, stages, shortened(&shape.to_string())]);
        }
        Some(table.without_empty_columns())
    }
}

/// Keeps the end, where a cut has its largest terms.
fn shortened(inequality: &str) -> String {
    let excess = inequality.char_indices().rev().nth(INEQUALITY_CHARACTERS);
    let rest = excess.and_then(|(start, _)| inequality[start..].split_once(" + "));
    rest.map_or(inequality.into(), |(_, rest)| format!("… + {rest}"))
}

/// The cuts in the proof of a phase's bound, by their last term.
struct Priced<'a>(HashMap<Option<(EdgeId, usize)>, Vec<&'a Cut>>);

impl<'a> Priced<'a> {
    fn new(certificate: Option<&'a Certificate>, phase: &str) -> Self {
        let mut priced = Self(HashMap::new());
        let claim = certificate.and_then(|certificate| certificate.claims.iter().find(|claim| claim.phase == phase));
        if let Some(Claim { proof: Proof::Multipliers(multipliers), sources, .. }) = claim {
            // A cut that was found on copies is stored as its source.
            let cuts = multipliers.cuts.iter().map(|(_, cut)| cut).chain(sources.iter().map(|(_, cut)| cut));
            cuts.for_each(|cut| priced.alike(cut).push(cut));
        }
        priced
    }

    fn alike(&mut self, cut: &Cut) -> &mut Vec<&'a Cut> {
        self.0.entry(cut.lhs.y_terms().last().map(|&(edge, stage, _)| (edge, stage))).or_default()
    }

    /// Whether a cut is among them. It then no longer is.
    fn take(&mut self, cut: &Cut) -> bool {
        let alike = self.alike(cut);
        alike.iter().position(|other| *other == cut).map(|index| alike.swap_remove(index)).is_some()
    }
}
