//! A table of text, written for a terminal, a spreadsheet, Markdown, LaTeX or HTML. Each writer
//! escapes its cells, so that users' names stay text.

use cutloop_store::files::spreadsheet_text;

use crate::cell::printable;

/// Rows of text under a header.
pub struct Table {
    title: String,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

pub(crate) fn html_text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn markdown_text(text: &str) -> String {
    printable(text).chars().map(|c| if "\\|*_`[]<>&$".contains(c) { format!("\\{c}") } else { c.into() }).collect()
}

fn latex_text(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' => "\\textbackslash{}".into(),
        '~' | '^' => format!("\\{c}{{}}"),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '<' | '>' | '|' => format!("${c}$"),
        '[' | ']' | '*' => format!("{{{c}}}"),
        '±' => "$\\pm$".into(),
        _ => c.to_string(),
    };
    printable(text).chars().map(escape).collect()
}

impl Table {
    /// A table with no rows yet. The title may be empty.
    pub fn new<S: Into<String>>(title: &str, header: impl IntoIterator<Item = S>) -> Self {
        Self { title: title.into(), header: header.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row; missing cells are empty.
    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().chain(std::iter::repeat(String::new())).take(self.header.len()).collect());
    }

    /// Leaves out the columns in which no row has anything.
    pub fn without_empty_columns(mut self) -> Self {
        let used: Vec<bool> =
            (0..self.header.len()).map(|column| self.rows.iter().any(|row| !row[column].is_empty())).collect();
        for row in self.rows.iter_mut().chain([&mut self.header]) {
            let mut used = used.iter();
            row.retain(|_| used.next() == Some(&true));
        }
        self
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        [&self.header].into_iter().chain(&self.rows)
    }

    /// Whether a column holds numbers, which are set flush right.
    fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| row[column].chars().next().is_none_or(|c| c.is_ascii_digit() || c == '-'))
    }

    /// For a terminal.
    pub fn text(&self) -> String {
        let widths: Vec<usize> = (0..self.header.len())
            .map(|column| self.lines().map(|row| row[column].chars().count()).max().unwrap_or(0))
            .collect();
        let line = |row: &Vec<String>| {
            let cell = |(column, cell): (usize, &String)| {
                let padding = " ".repeat(widths[column] - cell.chars().count());
                if self.is_numeric(column) { padding + &printable(cell) } else { printable(cell) + &padding }
            };
            row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
        };
        let title = if self.title.is_empty() { String::new() } else { format!("{}\n", self.title) };
        title + &self.lines().map(line).collect::<String>()
    }

    /// For a spreadsheet.
    pub fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let written =
            self.lines().try_for_each(|row| writer.write_record(row.iter().map(|cell| spreadsheet_text(cell))));
        // Rows of one length, written to memory, cannot fail.
        written.ok().and_then(|()| String::from_utf8(writer.into_inner().ok()?).ok()).unwrap_or_default()
    }

    /// As a section in Markdown.
    pub fn markdown(&self) -> String {
        let line = |row: &Vec<String>| {
            format!("| {} |\n", row.iter().map(|cell| markdown_text(cell)).collect::<Vec<_>>().join(" | "))
        };
        let rule: String =
            (0..self.header.len()).map(|column| if self.is_numeric(column) { "--:|" } else { "---|" }).collect();
        format!(
            "### {}\n\n{}|{rule}\n{}",
            markdown_text(&self.title),
            line(&self.header),
            self.rows.iter().map(line).collect::<String>()
        )
    }

    /// As a LaTeX float.
    pub fn latex(&self) -> String {
        let line = |row: &Vec<String>| {
            format!("{} \\\\\n", row.iter().map(|cell| latex_text(cell)).collect::<Vec<_>>().join(" & "))
        };
        let columns: String =
            (0..self.header.len()).map(|column| if self.is_numeric(column) { 'r' } else { 'l' }).collect();
        let (caption, header, body) =
            (latex_text(&self.title), line(&self.header), self.rows.iter().map(line).collect::<String>());
        format!(
            "\\begin{{table}}\n\\centering\n\\caption{{{caption}}}\n\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n\\end{{table}}\n"
        )
    }

    pub(crate) fn html(&self) -> String {
        let line = |tag: &str, row: &Vec<String>| {
            let cell = |(column, cell): (usize, &String)| {
                format!(
                    "<{tag}{}>{}</{tag}>",
                    if self.is_numeric(column) { " class=\"n\"" } else { "" },
                    html_text(cell)
                )
            };
            format!("<tr>{}</tr>\n", row.iter().enumerate().map(cell).collect::<String>())
        };
        let body: String = self.rows.iter().map(|row| line("td", row)).collect();
        format!(
            "<h2>{}</h2>\n<div class=\"scroll\"><table>\n{}{body}</table></div>\n",
            html_text(&self.title),
            line("th", &self.header)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Table;

    #[test]
    fn names_stay_text_in_every_format() {
        let mut table = Table::new("t", ["name", "value"]);
        table.push(["=1+1".into(), "-2.5".into()]);
        table.push(["</script>\\input{x}%|\n".into(), "3".into()]);
        assert!(table.csv().contains("'=1+1,-2.5"));
        assert!(table.html().contains("&lt;/script&gt;") && !table.html().contains("</script>"));
        assert!(table.latex().contains("$<$/script$>$\\textbackslash{}input\\{x\\}\\%$|$  & 3"));
        assert!(table.markdown().contains("| \\</script\\>\\\\input{x}%\\|  | 3 |"));
    }
}
