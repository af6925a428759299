//! A list of facets for people and for other programs.

use std::io::{Result, Write};

use dashu_int::IBig;
use dashu_ratio::RBig;
use itertools::Itertools;

use crate::file::FORMAT;
use crate::notation::Style;
use crate::rational::scaled;
use crate::symmetry::Orbit;
use crate::{Class, Error, FacetList, Size};

/// The most facets that are written one by one.
const MOST_ROWS: usize = 2_000_000;
const LEGEND: &str = "Z^t_{I,J} is the chance that a type in I is matched to an ad in J when t stages are left, \
that one included.\nN is all types. A class is closed under renaming the ads, and the types of each stage separately.";

/// Writes a list of facets.
#[derive(Clone, Copy, Debug)]
pub struct Exporter<'a>(&'a FacetList);

impl FacetList {
    /// One line on how many facets there are, and whether they are all.
    pub fn headline(&self) -> String {
        let caveat = if self.complete { "the list is complete" } else { "the list may be incomplete" };
        format!("Q for {}: {} facets in {} classes; {caveat}", self.size, self.facets, self.classes.len())
    }

    /// Its writers.
    pub fn export(&self) -> Exporter<'_> {
        Exporter(self)
    }
}

impl Exporter<'_> {
    /// A line for each class.
    pub fn text(self, out: &mut dyn Write) -> Result<()> {
        let family = |class: &Class| class.family.map(|family| family.to_string()).unwrap_or_default();
        let width = |cell: &dyn Fn(&Class) -> String| self.0.classes.iter().map(|class| cell(class).len()).max();
        let counts = width(&|class| class.facets.to_string()).unwrap_or(0).max("facets".len());
        let families = width(&family).unwrap_or(0);
        writeln!(out, "{LEGEND}\n\nclass  {:>counts$}  {:families$}  inequality", "facets", "family")?;
        for (number, class) in (1..).zip(&self.0.classes) {
            let facets = class.facets.to_string();
            writeln!(out, "{number:>5}  {facets:>counts$}  {:families$}  {}", family(class), class.inequality)?;
        }
        writeln!(out, "\n{}", self.0.headline())
    }

    /// JSON, with a line for each class. A class is also an inequality file.
    pub fn json(self, out: &mut dyn Write) -> Result<()> {
        let FacetList { size: Size { types, ads, stages }, complete, facets, classes } = self.0;
        let facets = serde_json::to_string(facets)?;
        write!(out, r#"{{"format": {FORMAT}, "types": {types}, "ads": {ads}, "stages": {stages}, "#)?;
        write!(out, r#""facets": {facets}, "complete": {complete}, "classes": ["#)?;
        for (index, class) in classes.iter().enumerate() {
            write!(out, "{}\n {}", if index == 0 { "" } else { "," }, serde_json::to_string(class)?)?;
        }
        writeln!(out, "\n]}}")
    }

    /// A `longtable` with a row for each class.
    pub fn latex(self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, r"% Needs \usepackage{{longtable}}.")?;
        writeln!(out, r"\begin{{longtable}}{{rrlp{{0.55\linewidth}}}}")?;
        writeln!(out, r"\caption{{{}.}} \\", self.0.headline())?;
        writeln!(out, r"\hline class & facets & family & inequality \\ \hline \endhead")?;
        for (number, class) in (1..).zip(&self.0.classes) {
            let family = class.family.map(|family| family.to_string()).unwrap_or_default();
            let inequality = class.inequality.written(Style::Latex);
            writeln!(out, r"{number} & {} & {family} & ${inequality}$ \\", class.facets)?;
        }
        writeln!(out, "\\hline\n\\end{{longtable}}")
    }

    /// Refuses a list that is too long for [`porta`](Self::porta) and [`cdd`](Self::cdd), which write every facet.
    pub fn check_rows(self) -> std::result::Result<(), Error> {
        if self.0.facets.0 > RBig::from(MOST_ROWS) {
            return Err(Error::TooLarge(format!(
                "facets to write: {} is past the limit of {MOST_ROWS}",
                self.0.facets
            )));
        }
        Ok(())
    }

    /// PORTA's `.ieq`.
    pub fn porta(self, out: &mut dyn Write) -> Result<()> {
        let [headline, variables] = self.comments();
        let origin = vec!["0"; self.dimension()].join(" ");
        writeln!(out, "DIM = {}\n\nCOMMENT\n{headline}. {variables}\n\nVALID\n{origin}\n", self.dimension())?;
        writeln!(out, "INEQUALITIES_SECTION")?;
        self.each_facet(|number, coefficients, rhs| {
            let terms = (1..).zip(coefficients).filter(|(_, coefficient)| !coefficient.is_zero());
            let sum =
                terms.format_with(" ", |(variable, coefficient), put| put(&format_args!("{coefficient:+}x{variable}")));
            writeln!(out, "({number}) {sum} <= {rhs}")
        })?;
        writeln!(out, "\nEND")
    }

    /// cdd's `.ine`, which lrs reads too.
    pub fn cdd(self, out: &mut dyn Write) -> Result<()> {
        self.comments().iter().try_for_each(|comment| writeln!(out, "* {comment}"))?;
        writeln!(out, "H-representation\nbegin\n{} {} integer", self.0.facets, self.dimension() + 1)?;
        self.each_facet(|_, coefficients, rhs| writeln!(out, "{rhs} {}", coefficients.iter().map(|c| -c).format(" ")))?;
        writeln!(out, "end")
    }

    fn dimension(self) -> usize {
        self.0.size.types * self.0.size.ads * self.0.size.stages
    }

    fn comments(self) -> [String; 2] {
        [
            self.0.headline(),
            "The variables are y by stage (first arrival first), type and ad; the ad runs fastest.".into(),
        ]
    }

    /// Visits every facet, in whole numbers, with its number from 1.
    fn each_facet(self, mut visit: impl FnMut(usize, &[IBig], &IBig) -> Result<()>) -> Result<()> {
        let mut numbers = 1..;
        for Class { inequality, .. } in &self.0.classes {
            let rhs = inequality.rhs().cloned().unwrap_or_default().0;
            for (y, number) in Orbit::of(inequality.y()).members().zip(&mut numbers) {
                let whole = y.iter().flatten().flatten().map(|entry| scaled(&entry.0, rhs.denominator()));
                visit(number, &whole.collect_vec(), rhs.numerator())?;
            }
        }
        Ok(())
    }
}
