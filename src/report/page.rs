//! The self-contained page of `rff reproduce`.

use super::chart::{self, Chart};
use super::{Cell, Table};
use crate::error::Result;
use crate::text::printable;

pub struct Section {
    pub paper: &'static str,
    pub title: &'static str,
    pub command: String,
    pub remark: &'static str,
    pub charts: Vec<Chart>,
    pub tables: Vec<Table>,
}

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#222;max-width:68em;margin:2em auto;padding:0 1em}\
h2{margin-top:2.2em;border-bottom:1px solid #ccc}h3{margin-top:1.8em}img{max-width:100%;display:block;margin:1em 0}\
pre{background:#f4f4f4;padding:.5em .8em;overflow-x:auto}table{border-collapse:collapse;margin:1em 0}\
th,td{padding:.2em .9em;border-bottom:1px solid #ddd;text-align:left}td.number{text-align:right}";

/// Makes any text safe as the content of an element or of a quoted attribute.
fn escape(text: &str) -> String {
    printable(text, usize::MAX)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn table(table: &Table) -> String {
    let cell = |cell: &Cell| {
        format!(
            "<td{}>{}</td>",
            if cell.number().is_some() {
                " class=\"number\""
            } else {
                ""
            },
            escape(&cell.brief())
        )
    };
    let header: String = table
        .columns()
        .iter()
        .map(|name| format!("<th>{name}</th>"))
        .collect();
    let rows: String = table
        .rows
        .iter()
        .map(|row| format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>()))
        .collect();
    format!("<table><tr>{header}</tr>\n{rows}</table>\n")
}

pub fn page(introduction: &str, sections: &[Section]) -> Result<String> {
    let title = "The papers, reproduced by rff";
    let mut html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <title>{title}</title><style>{STYLE}</style></head><body>\n<h1>{title}</h1>\n<p>{}</p>\n",
        escape(introduction)
    );
    let mut paper = "";
    for section in sections {
        if std::mem::replace(&mut paper, section.paper) != section.paper {
            html += &format!("<h2>{}</h2>\n", escape(paper));
        }
        html += &format!(
            "<h3>{}</h3>\n<pre>{}</pre>\n<p>{}</p>\n",
            escape(section.title),
            escape(&section.command),
            escape(section.remark)
        );
        html.extend(
            section
                .tables
                .iter()
                .filter(|table| !table.rows.is_empty())
                .map(table),
        );
        for chart in &section.charts {
            html += &format!(
                "<img alt=\"{}\" src=\"{}\">\n",
                chart.name,
                chart::data_address("image/svg+xml", chart::svg(chart)?.as_bytes())
            );
        }
    }
    Ok(html + "</body></html>\n")
}
