//! The HTML page.

use crate::chart::Chart;
use crate::table::{Table, html_text};

const STYLE: &str = "
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; background: #fff; max-width: 1480px; margin: 0 auto; padding: 8px 14px 48px }
h1 { font-size: 1.6em; margin: .7em 0 .3em } h2 { font-size: 1.15em; margin: 1.6em 0 .4em }
h1, h2, p { overflow-wrap: anywhere } p { margin: .3em 0 }
.lead { font-size: 1.1em; font-weight: 600 } .warning { color: #a8200d; font-weight: 600 }
.charts { display: grid; gap: 14px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 400px), 1fr)) }
figure { margin: 0; max-width: 660px; border: 1px solid #dde3e9; border-radius: 6px; padding: 4px } svg { width: 100%; height: auto; display: block }
figcaption { text-align: right; font-size: .85em; padding: 0 6px } a { color: #0b62a4 }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 3px 10px; border-bottom: 1px solid #dde3e9; text-align: left; white-space: nowrap } .n { text-align: right }
";

enum Block {
    Html(String),
    Charts(Vec<Chart>),
}

/// A page that needs no network and no script.
pub struct Page {
    title: String,
    blocks: Vec<Block>,
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), blocks: Vec::new() }
    }

    /// A paragraph of a class in the style sheet, or of none.
    pub fn paragraph(&mut self, class: &'static str, text: &str) {
        self.blocks.push(Block::Html(format!("<p class=\"{class}\">{}</p>\n", html_text(text))));
    }

    /// Adds a table.
    pub fn table(&mut self, table: &Table) {
        self.blocks.push(Block::Html(table.html()));
    }

    /// Puts a table before all else.
    pub fn lead_with(&mut self, table: &Table) {
        self.blocks.insert(0, Block::Html(table.html()));
    }

    /// Adds charts under a heading, if there are any.
    pub fn section(&mut self, heading: &str, charts: Vec<Chart>) {
        if !charts.is_empty() {
            self.blocks.extend([Block::Html(format!("<h2>{}</h2>\n", html_text(heading))), Block::Charts(charts)]);
        }
    }

    /// Every chart on the page.
    pub fn charts(&self) -> impl Iterator<Item = &Chart> {
        self.blocks.iter().flat_map(|block| if let Block::Charts(charts) = block { &charts[..] } else { &[] })
    }

    /// The whole file.
    pub fn html(&self) -> String {
        let block = |block: &Block| match block {
            Block::Html(html) => html.clone(),
            Block::Charts(charts) => {
                format!("<div class=\"charts\">\n{}</div>\n", charts.iter().map(figure).collect::<String>())
            }
        };
        let (title, body) = (html_text(&self.title), self.blocks.iter().map(block).collect::<String>());
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, \
             initial-scale=1\">\n<link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n{body}</body>\n</html>\n"
        )
    }
}

fn figure(chart: &Chart) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b" ,.-=/:()".contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    let (data, file, title) =
        (chart.svg.bytes().map(encode).collect::<String>(), chart.file_name(), html_text(&chart.title));
    let link = format!("<a download=\"{file}\" href=\"data:image/svg+xml;charset=utf-8,{data}\">Save as SVG</a>");
    format!("<figure aria-label=\"{title}\">{}<figcaption>{link}</figcaption></figure>\n", chart.svg)
}
