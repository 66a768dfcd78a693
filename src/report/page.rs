//! The web page of `rff reproduce`. It holds its charts, so it needs no file beside it.

use super::cell::Cell;
use super::chart::{self, Chart};
use super::table::Table;
use crate::error::Result;
use crate::text::printable;

const TITLE: &str = "The papers, reproduced by rff";
const STYLE: &str = include_str!("page.css");

/// One study. The sections of a paper must follow each other.
pub struct Section {
    pub paper: &'static str,
    pub title: &'static str,
    /// The name by which a link reaches the section.
    pub anchor: &'static str,
    pub command: String,
    pub remark: &'static str,
    /// The paper's numbers beside ours.
    pub numbers: Table,
    /// The study's own tables, as far as they are shown.
    pub tables: Vec<Table>,
    pub charts: Vec<Chart>,
}

/// The whole page: the paragraphs of the introduction, a list of contents, and the sections.
pub fn page(introduction: &[&str], sections: &[Section]) -> Result<String> {
    let mut body = element("h1", TITLE);
    for paragraph in introduction {
        body += &element("p", paragraph);
    }
    body += &contents(sections);

    for of_one_paper in by_paper(sections) {
        body += &element("h2", of_one_paper[0].paper);
        for section in of_one_paper {
            body += &section_html(section)?;
        }
    }

    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{TITLE}</title>
<style>
{STYLE}</style>
</head>
<body>
{body}</body>
</html>
"#
    ))
}

fn by_paper(sections: &[Section]) -> impl Iterator<Item = &[Section]> {
    sections.chunk_by(|first, second| first.paper == second.paper)
}

fn contents(sections: &[Section]) -> String {
    let mut html = "<nav>\n".to_owned() + &element("h2", "Contents");
    for of_one_paper in by_paper(sections) {
        html += &element("p", of_one_paper[0].paper);
        html += "<ul>\n";
        for section in of_one_paper {
            let title = escape(section.title);
            html += &format!("<li><a href=\"#{}\">{title}</a></li>\n", section.anchor);
        }
        html += "</ul>\n";
    }
    html + "</nav>\n"
}

fn section_html(section: &Section) -> Result<String> {
    let title = escape(section.title);
    let mut html = format!("<h3 id=\"{}\">{title}</h3>\n", section.anchor);
    html += &element("pre", &section.command);
    html += &element("p", section.remark);

    for table in std::iter::once(&section.numbers).chain(&section.tables) {
        if !table.rows.is_empty() {
            html += &table_html(table);
        }
    }

    for chart in &section.charts {
        let address = chart::data_address("image/svg+xml", chart::svg(chart)?.as_bytes());
        let description = format!("{title}: {}", spaced(&chart.name));
        html += &format!("<img alt=\"{description}\" src=\"{address}\">\n");
    }
    Ok(html)
}

/// A table, less the columns that are empty throughout.
fn table_html(table: &Table) -> String {
    let mut header = String::new();
    let mut rows = vec![String::new(); table.rows.len()];

    for column in table.columns().iter().filter(|name| table.is_filled(name)) {
        let label = spaced(column);
        let class = if table.is_numeric(column) {
            "number"
        } else {
            "text"
        };

        header += &format!("<th class=\"{class}\">{label}</th>");
        for (row, cell) in rows.iter_mut().zip(table.cells(column)) {
            let text = cell_html(cell);
            *row += &format!("<td class=\"{class}\" data-label=\"{label}\">{text}</td>");
        }
    }

    let mut html = format!("<table>\n<thead><tr>{header}</tr></thead>\n<tbody>\n");
    for row in rows {
        html += &format!("<tr>{row}</tr>\n");
    }
    html + "</tbody>\n</table>\n"
}

fn cell_html(cell: &Cell) -> String {
    match cell {
        // A page can wrap a long text, which a terminal's table has to cut.
        Cell::Text(text) => escape(text),
        Cell::Empty | Cell::Count(_) | Cell::Number(_) => cell.brief(),
    }
}

/// The name of a column or a file as words, which can wrap.
fn spaced(name: &str) -> String {
    name.replace('_', " ")
}

/// An element that holds only text.
fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

/// Makes any text safe as the content of an element or of a quoted attribute.
fn escape(text: &str) -> String {
    printable(text, usize::MAX)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
