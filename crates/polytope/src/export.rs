//! A list of facets for other programs.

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

impl FacetList {
    /// One line on how many facets there are, and whether they are all.
    pub fn headline(&self) -> String {
        let caveat = if self.complete { "the list is complete" } else { "the list may be incomplete" };
        format!("Q for {}: {} facets in {} classes; {caveat}", self.size, self.facets, self.classes.len())
    }

    /// JSON, with a line for each class. A class is also an inequality file.
    pub fn json(&self, out: &mut dyn Write) -> Result<()> {
        let FacetList { size: Size { types, ads, stages }, complete, facets, classes } = self;
        let facets = serde_json::to_string(facets)?;
        write!(out, r#"{{"format": {FORMAT}, "types": {types}, "ads": {ads}, "stages": {stages}, "#)?;
        write!(out, r#""facets": {facets}, "complete": {complete}, "classes": ["#)?;
        for (index, class) in classes.iter().enumerate() {
            write!(out, "{}\n {}", if index == 0 { "" } else { "," }, serde_json::to_string(class)?)?;
        }
        writeln!(out, "\n]}}")
    }

    /// A `longtable` with a row for each class.
    pub fn latex(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, r"% Needs \usepackage{{longtable}}.")?;
        let widths = ["0.06", "0.09", "0.09", "0.19", "0.41"].map(|share| format!(r"p{{{share}\linewidth}}"));
        let heading = r"\hline class & facets & strength & family & inequality \\ \hline";
        writeln!(out, r"\begin{{longtable}}{{{}}}", widths.concat())?;
        writeln!(out, r"\caption{{{}.}} \\", self.headline())?;
        writeln!(out, "{heading} \\endfirsthead\n{heading} \\endhead")?;
        for (number, class) in (1..).zip(&self.classes) {
            let family = class.family.map(|family| family.to_string()).unwrap_or_default();
            let strength = class.strength.as_ref().map(ToString::to_string).unwrap_or_default();
            let inequality = class.inequality.written(Style::Latex);
            writeln!(
                out,
                r"{number} & {} & {strength} & \raggedright {family} & \raggedright ${inequality}$ \tabularnewline",
                class.facets
            )?;
        }
        writeln!(out, "\\hline\n\\end{{longtable}}")
    }

    /// Refuses a list that is too long for [`porta`](Self::porta) and [`cdd`](Self::cdd), which write every facet.
    pub fn check_rows(&self) -> std::result::Result<(), Error> {
        if self.facets.0 > RBig::from(MOST_ROWS) {
            return Err(Error::TooLarge(format!("facets to write: {} is past the limit of {MOST_ROWS}", self.facets)));
        }
        Ok(())
    }

    /// PORTA's `.ieq`.
    pub fn porta(&self, out: &mut dyn Write) -> Result<()> {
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
    pub fn cdd(&self, out: &mut dyn Write) -> Result<()> {
        self.comments().iter().try_for_each(|comment| writeln!(out, "* {comment}"))?;
        writeln!(out, "H-representation\nbegin\n{} {} integer", self.facets, self.dimension() + 1)?;
        self.each_facet(|_, coefficients, rhs| writeln!(out, "{rhs} {}", coefficients.iter().map(|c| -c).format(" ")))?;
        writeln!(out, "end")
    }

    fn dimension(&self) -> usize {
        self.size.types * self.size.ads * self.size.stages
    }

    fn comments(&self) -> [String; 2] {
        [
            self.headline(),
            "The variables are y by stage (first arrival first), type and ad; the ad runs fastest.".into(),
        ]
    }

    /// Visits every facet, in whole numbers, with its number from 1.
    fn each_facet(&self, mut visit: impl FnMut(usize, &[IBig], &IBig) -> Result<()>) -> Result<()> {
        let mut numbers = 1..;
        for Class { inequality, .. } in &self.classes {
            let rhs = inequality.rhs().cloned().unwrap_or_default().0;
            for (y, number) in Orbit::of(inequality.y()).members().zip(&mut numbers) {
                let whole = y.iter().flatten().flatten().map(|entry| scaled(&entry.0, rhs.denominator()));
                visit(number, &whole.collect_vec(), rhs.numerator())?;
            }
        }
        Ok(())
    }
}
