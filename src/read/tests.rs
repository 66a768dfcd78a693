//! The readers on tables written in many dialects, and on damaged ones.

use std::io::Write;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::numeric::dense;
use crate::numeric::random::{Rng, normal, stream};

/// A table with each cell as text: a number's shortest form, a word, or nothing if it is missing.
#[derive(PartialEq)]
struct Cells {
    names: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Cells {
    /// The names, and then the rows.
    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        std::iter::once(&self.names).chain(&self.rows)
    }
}

/// Reads every column of a file as the kind that it seems to be.
fn read_with(bytes: &[u8], format: &Format) -> Result<Cells> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let table = Table::open(file.path(), format)?.melted(FEWEST_PERIODS);
    let requests: Vec<Request> = (0..table.names.len())
        .map(|column| table.request(column, table.kind(column), &Hint::default()))
        .collect::<Result<_>>()?;

    let mut rows = Vec::new();
    table.scan(&requests, &mut |raw| {
        let cell = |(column, value): (usize, &f64)| {
            if value.is_nan() {
                String::new()
            } else if requests[column].reader == Reader::Text {
                raw.words[column][*value as usize].clone()
            } else {
                value.to_string()
            }
        };
        for row in dense::rows(&raw.values) {
            rows.push(row.iter().enumerate().map(cell).collect());
        }
        Ok(ControlFlow::Continue(()))
    })?;

    let names = table.names;
    Ok(Cells { names, rows })
}

/// The table as one line, `names | row | row`, or else the error's message.
fn read(text: impl AsRef<[u8]>) -> String {
    match read_with(text.as_ref(), &Format::default()) {
        Ok(cells) => {
            let lines: Vec<String> = cells.lines().map(|line| line.join(",")).collect();
            lines.join(" | ")
        }
        Err(error) => error.to_string(),
    }
}

/// A `.npy` file of version 1.
fn npy(header: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{header}\n");
    let length = (header.len() as u16).to_le_bytes();
    [&b"\x93NUMPY\x01\x00"[..], &length, header.as_bytes(), data].concat()
}

#[test]
fn awkward_layouts_read_as_the_clean_one() {
    for text in [
        "a,b\n1.5,2\n3,4\n",
        "\u{feff}a,b\r\n1.5,2\r\n3,4",
        "a,b\r1.5,2\r3,4\r\x1a",
        "sep=;\na;b\n1,5;2\n3;4\n",
        "Results of the survey\n\na,b\n1.5,2\n\n3,4\n,\n",
        "Results,,\n,,\na,b,\n1.5,2,\n3,4,\n",
        "Two words\n a   b\n 1.5  2\n 3    4\n",
        "# made, by hand\n\"a\" , b\n1.5, \"2\"\n# a, remark\n3,4\n",
        "# a b\n1.5e0 2\n3 4\n",
        "a|b\n1.5|2\n3|4\n",
    ] {
        assert_eq!(read(text), "a,b | 1.5,2 | 3,4", "{text:?}");
    }
}

#[test]
fn headers_are_told_from_titles_and_from_rows() {
    for (text, expected) in [
        // Headings stand over groups of columns.
        ("Inputs,,Output,\na,b,c,d\n1,2,3,4\n", "a,b,c,d | 1,2,3,4"),
        // Years name the columns.
        (
            "name,2019,2020\na,1,2\nb,3,4\n",
            "name,2019,2020 | a,1,2 | b,3,4",
        ),
        // Letters are names under a title, and units if they all could be.
        ("Run of Monday\nt v y\n1 2 3\n", "t,v,y | 1,2,3"),
        ("time volts\ns V\n1 2\n3 4\n", "time,volts | 1,2 | 3,4"),
        // Further lines have nothing that fits their columns.
        (
            "Price,Close\nTicker,Z\nDate,\n1970-01-02,5\n1970-01-03,6\n",
            "Date,Close | 1,5 | 2,6",
        ),
        (
            "day,sales\n,-\n1970-01-02,5\n1970-01-03,6\n",
            "day,sales | 1,5 | 2,6",
        ),
        (
            "Details,Values\ndate,sales\n1970-01-02,5\n1970-01-03,6\n",
            "date,sales | 1,5 | 2,6",
        ),
        (
            "Title,Rate\nId,Z9\nUnit,\nOut,12-01-2021\nNotes,\n1,5\n2,6\n3,7\n4,8\n5,9\n",
            "Title,Rate | 1,5 | 2,6 | 3,7 | 4,8 | 5,9",
        ),
        // There is no header.
        ("1.5\t2\n\t4\n", "x1,x2 | 1.5,2 | ,4"),
        // R gives the column of row names no name.
        (
            "\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" 3 4\n",
            ",a,b | 1,1.5,2 | 2,3,4",
        ),
        // These brackets are no markup.
        ("<TABLE>,<VOL>\n1,2\n", "<TABLE>,<VOL> | 1,2"),
        // pandas numbers the columns from zero.
        ("0,1\n1.5,2\n3,4\n", "0,1 | 1.5,2 | 3,4"),
    ] {
        assert_eq!(read(text), expected);
    }
}

#[test]
fn cells_are_read_in_the_conventions_of_their_file() {
    for (text, expected) in [
        // The one column has decimal commas and a missing value.
        ("a\n1,5\n2,25\n\"\"\n", "a | 1.5 | 2.25 | "),
        // These rows are not comments.
        (
            "c,b\n#ff0000,1\n#N/A,2\nblue,3\n",
            "c,b | #ff0000,1 | ,2 | blue,3",
        ),
        // The second date shows that the first has its day first.
        (
            "when,b\n02/01/1970,1\n13/01/1970,2\n",
            "when,b | 1,1 | 12,2",
        ),
        // These are bands of a scale.
        ("a,b\n0,1\n1,2\n2+,3\n", "a,b | 0,1 | 1,2 | 2+,3"),
        // A fraction may stand among percentages, and a code among decimals.
        (
            "a\tb\n25%\t3.510\n0.5\t-999\n",
            "a,b | 0.25,3.51 | 0.5,-999",
        ),
        // Marks are dropped, punctuation is missing, and a limit stands for a value near it.
        (
            "a;b\n1,5*;<1\n---;<1\n:;>9\n2,5 p;3,5\n4;4,5\n7;5,5\n8;6,5\n",
            "a,b | 1.5,0.5 | ,0.5 | ,9 | 2.5,3.5 | 4,4.5 | 7,5.5 | 8,6.5",
        ),
        ("a b\n1 2\n3 4# Provisional\n5 6\n", "a,b | 1,2 | 3,4 | 5,6"),
        // These are no Octobers.
        ("day\n10.2001\n10.1998\n", "day | 10.2001 | 10.1998"),
        // LIBSVM leaves out the zeros.
        (
            "+1 1:0.5 3:2\n-1 2:4 # remark\n",
            "x1,x2,x3,label | 0.5,0,2,1 | 0,4,0,-1",
        ),
    ] {
        assert_eq!(read(text), expected);
    }

    let in_windows_1252 = b"gr\xf6\xdfe;b\n1.234,5;1.000\n";
    assert_eq!(read(in_windows_1252), "größe,b | 1234.5,1000");
}

#[test]
fn what_is_ambiguous_or_wrong_names_its_place_and_the_way_out() {
    for (text, parts) in [
        (
            "a,b\n1,2\r\n3,oops\n5,6\n",
            &["line 3", "\"b\"", "\"oops\"", "`na`"][..],
        ),
        ("a,b\n1,2\n3\n5,6\n", &["line 3", "1 field"]),
        ("a,b\n1,2\n3,4\n5,6,7\n", &["line 4", "3 fields"]),
        ("a,b\n1,2\n3,\"4\n5,6\n", &["line 3", "quote"]),
        ("a,b\n1,2\n3,inf\n", &["line 3", "infinite"]),
        ("a;b\n1,234;2\n5,678;4\n", &["1,234", "`decimal"]),
        (
            "a,b\n01/02/2024,2\n03/04/2024,4\n",
            &["01/02/2024", "`date_order"],
        ),
        ("1.5,oops\n2,3\n4,5\n", &["line 1", "`header"]),
        ("1 1:2\n1 2:3 1:4\n", &["line 2", "rising"]),
        ("1 99999999:2\n", &["line 1", "limit"]),
        ("a,b\n1.5,1\n5 kg,2\n2.5,3\n", &["line 3", "\"5 kg\""]),
        ("a,b\n$1,1\n€2,2\n", &["\"$1\" and \"€2\"", "one unit"]),
        ("a,b\n26.1%,1\n37.9,2\n", &["\"26.1%\" and \"37.9\""]),
        (
            "a\tb\n3.510\t1\n845\t2\n97\t3\n512\t4\n",
            &["3.510", "`decimal"],
        ),
        ("", &["no rows"]),
        ("ARROW1\0\0", &["Save it as Parquet"]),
        ("BZh91AY&SY", &["bzip2 -dc"]),
        ("\u{feff}\n<HTML>\n<td>1,5\n<td>2,5\n", &["HTML", ".xlsx"]),
    ] {
        let message = read(text);
        assert!(
            parts.iter().all(|part| message.contains(part)),
            "{text:?}: {message}"
        );
    }

    let days = String::from_iter((1..50).map(|count| format!("{count} d,1\n")));
    assert!(read(format!("a,b\n{days}5 s,1\n")).contains("read in \"d\""));
    let too_wide = "a,".repeat(20_000) + "b\n";
    assert!(read(too_wide).contains("limit"));
    let with_too_long_line = "a,b\n1,2\n".to_owned() + &"3".repeat(5 << 20);
    assert!(read(with_too_long_line).contains("line 3"));
}

#[test]
fn npy_reads_in_either_order_and_byte_order() {
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 2), }";
    let data = [1.5, 2.0, f64::NAN, 4.0].map(f64::to_le_bytes).concat();
    assert_eq!(read(npy(header, &data)), "x1,x2 | 1.5,2 | ,4");
    assert!(read(npy(header, &data[..30])).contains("cut short"));

    let header = "{'descr': '>i4', 'fortran_order': True, 'shape': (2, 2), }";
    let data = [1, 3, 2, 4].map(i32::to_be_bytes).concat();
    assert_eq!(read(npy(header, &data)), "x1,x2 | 1,2 | 3,4");

    let header = "{'descr': '=i2', 'fortran_order': False, 'shape': (2L,), }";
    let data = [1, -2].map(i16::to_ne_bytes).concat();
    assert_eq!(read(npy(header, &data)), "x1 | 1 | -2");
}

#[test]
fn npy_that_is_no_table_of_numbers_is_refused() {
    for (element_type, order, shape, cause) in [
        ("'|O'", "False", "(2,)", "type |O is not supported"),
        ("'<c16'", "False", "(2,)", "type <c16 is not supported"),
        ("[('a', '<f8')]", "False", "(2,)", "records"),
        ("'<f8'", "False", "()", "Reshape"),
        ("'<f8'", "False", "(2, 0)", "Reshape"),
        ("'<f8'", "False", "(2, 1, 1)", "Reshape"),
        ("'<f8'", "False", "(1, 99999999999)", "limit"),
        ("'<f8'", "False", "(9999999999999999999, 2)", "no file"),
        ("'<f8'", "False", "(999999999999999, 2)", "cut short"),
        ("'<f8'", "True", "(999999999999999, 2)", "memory"),
    ] {
        let header =
            format!("{{'descr': {element_type}, 'fortran_order': {order}, 'shape': {shape}}}");
        let message = read(npy(&header, &[0; 16]));
        assert!(message.contains(cause), "{header}: {message}");
    }
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    zipped.write_all(bytes).unwrap();
    zipped.finish().unwrap()
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let padding = vec![0; 20_000];
    let parts = [gzipped(b"a,b\n1,2\n"), gzipped(b"3,4\n"), padding];
    assert_eq!(read(parts.concat()), "a,b | 1,2 | 3,4");
    assert!(read([&parts.concat()[..], b"rubbish"].concat()).contains("damaged"));
}

#[test]
fn a_flipped_bit_in_a_gzipped_array_is_noticed() {
    // The array is longer than the head, which is read to its end anyway.
    let data = vec![0; 4_000_000];
    for order in ["False", "True"] {
        let header = format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': (250000, 2)}}");
        let mut bytes = gzipped(&npy(&header, &data));
        assert!(read_with(&bytes, &Format::default()).is_ok());

        let place = bytes.len() - 100;
        bytes[place] ^= 1;
        assert!(read(bytes).contains("damaged"), "{order}");
    }
}

#[test]
fn libsvm_has_the_same_words_for_missing() {
    let format = Format {
        missing: vec!["-999".into(), "gap".into()],
        ..Format::default()
    };
    let cells = read_with(b"1 1:-999 2:gap\n-999 1:? 2:5\n", &format).unwrap();
    assert_eq!(cells.rows, [["", "", "1"], ["", "5", ""]]);
}

/// One of the ways to write a table as text.
struct Dialect {
    delimiter: &'static str,
    line_end: &'static str,
    has_decimal_comma: bool,
}

impl Dialect {
    fn random(rng: &mut Rng) -> Self {
        Self {
            delimiter: [",", ";", "\t", "|"].choose(rng).unwrap(),
            line_end: ["\n", "\r\n", "\r"].choose(rng).unwrap(),
            has_decimal_comma: rng.random(),
        }
    }

    fn field(&self, cell: &str) -> String {
        let mark = if self.has_decimal_comma { "," } else { "." };
        let cell = cell.replace('.', mark);
        if cell.contains(self.delimiter) || cell.contains(['"', '\n']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    }

    fn line(&self, cells: &[String]) -> String {
        let fields: Vec<String> = cells.iter().map(|cell| self.field(cell)).collect();
        fields.join(self.delimiter) + self.line_end
    }
}

/// Random numbers, awkward words and gaps. The first column is always a number.
fn random_cells(rng: &mut Rng, rows: usize) -> Cells {
    const WORDS: [&str; 6] = [
        "red",
        "dark blue",
        "a,b;c",
        "say \"hi\"",
        "two\nlines",
        "größe",
    ];
    let width = rng.random_range(2..6);
    let is_text: Vec<bool> = (0..width)
        .map(|column| column > 0 && rng.random_bool(0.3))
        .collect();

    let mut cell = |column: usize| {
        if column > 0 && rng.random_bool(0.05) {
            String::new()
        } else if is_text[column] {
            WORDS.choose(rng).unwrap().to_string()
        } else {
            (normal(rng) * 10f64.powi(rng.random_range(-3..6))).to_string()
        }
    };
    Cells {
        names: (0..width)
            .map(|column| format!("column {column}"))
            .collect(),
        rows: (0..rows)
            .map(|_| (0..width).map(&mut cell).collect())
            .collect(),
    }
}

/// The text in UTF-16, Windows-1252 or UTF-8, and sometimes gzipped.
fn randomly_encoded(rng: &mut Rng, text: &str) -> Vec<u8> {
    let bytes: Vec<u8> = match rng.random_range(0..4) {
        0 => format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        1 => {
            let (bytes, ..) = encoding_rs::WINDOWS_1252.encode(text);
            bytes.into_owned()
        }
        _ => text.into(),
    };
    if !rng.random_bool(0.2) {
        return bytes;
    }

    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(&bytes).unwrap();
    zipped.finish().unwrap()
}

/// A random table in a random dialect, and the cells that it should give.
fn random_file(rng: &mut Rng, rows: usize) -> (Vec<u8>, Cells) {
    let dialect = Dialect::random(rng);
    let cells = random_cells(rng, rows);

    let first_line = ["", "# a comment", "Title"].choose(rng).unwrap();
    let mut text = format!("{first_line}{}", dialect.line_end);
    text.extend(cells.lines().map(|line| dialect.line(line)));
    (randomly_encoded(rng, &text), cells)
}

#[test]
fn any_table_survives_any_dialect() {
    for case in 0..400 {
        // The first few span several chunks.
        let rows = if case < 6 { 90_000 } else { 4 + case % 30 };
        let (bytes, expected) = random_file(&mut stream(0, "dialects", case), rows);

        let found = read_with(&bytes, &Format::default())
            .unwrap_or_else(|error| panic!("case {case}: {error}"));
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(400)]);
        assert!(found == expected, "case {case}: {start}");
    }
}

/// The cases take turns among so many kinds of file.
const SOUND_FILES: usize = 17;

/// A sound file to damage. The cases take turns among the formats and the rarer kinds of cell.
fn sound_file(case: usize, rng: &mut Rng) -> Vec<u8> {
    match case % SOUND_FILES {
        0 => "1 1:0.5 3:2\n-1 2:4\n".into(),
        1 => {
            "T\n# c\nd;t;n\n10/03/2004 6:00 PM;18.00.00;(1.234,5 %)\nMar 1st, 2004;1:30+02:00;$3\n"
                .into()
        }
        2 => "\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" 3 4\n".into(),
        3 => npy(
            "{'descr': '<i2', 'fortran_order': True, 'shape': (2, 2), }",
            &[1; 8],
        ),
        4 => "{\"a\":1,\"p\":{\"q\":[2,NaN]},\"date\":1610236800000}\n{\"a\":\"x\\n\"}\n".into(),
        5 => "@relation r\n@attribute a real\n@attribute 'b c' {u,'v w'}\n@data\n1,'v w'\n{1 u}\n".into(),
        6 => "Log,,\n,In,,Out\nd,t,y,,n\n,C,kg\nJan-15,1 C,2\nFeb-15,3 C,4,,x\nTotal,4,6\n\nNote: a\n".into(),
        7 => "Price,a,b\nTicker,Z,Z\nDate,,\n2024-01-02,<1,6.1*\n2024-01-03,---,612 b\n2024-01-04,90+,4 [x]\n".into(),
        8 => "T,r\nUnit,%\n2015,4\n2015 Q1,5\n2015 Q2,4\n2015 JAN,1\n2015 FEB,2\n2015 MAR,3\n".into(),
        9 => "n,k,2010,2011,2012,2013,2014,2015\na,u,1,2,:,4,5,6\n,v,1,2,3,4 p,5,6\nb,u,1,,3,4,5,6\n,v,6,5,4,3,2,1\n".into(),
        10 => "@relation r\n@attribute d date \"EEE, dd/MMM/yy hh:mm:ss.SSS a Z\"\n@attribute c {NA,1.1,1.10}\n@data\n'Mon, 06/Jan/20 01:02:03.004 PM +0100',NA\n{1 1.10}\n".into(),
        11 => "{\"t\":\"P1DT2H3.5S\",\"n\":100000000000000000001,\"run_at\":31622400123,\"m\":1.5}\n{\"t\":\"-1 days +23:00:00\",\"m\":\"1,5\"}\n".into(),
        12 => "z,t,y\n2021-03-01 00:00:00.000100+09:00,00:30:00+09:00,1\n2021-03-01T00:00:01 Asia/Tokyo,24:00,2\n".into(),
        13 => "S\n  y  m   t\n      degC\n 15  1  6.3\n 15  2  7.1#  Provisional\n 15  3  ---\n".into(),
        _ => {
            let (bytes, _) = random_file(rng, 3);
            bytes
        }
    }
}

/// In a few places, puts in bytes that mean something to a parser, and perhaps takes others out.
fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    const INSERTS: [&[u8]; 21] = [
        b"\"",
        b"\n",
        b"\r",
        b",",
        b";",
        b" ",
        b"#",
        b":",
        b"-",
        b"9999999999",
        b"e",
        b"\xc2\xa0",
        b"\xff",
        b"\0",
        b"(",
        b"/",
        b"*",
        b"<",
        b"{",
        b"'",
        b"\\",
    ];
    for _ in 0..rng.random_range(1..6) {
        let start = rng.random_range(0..=bytes.len());
        let removed = [0, 0, 1, 3, 1000].choose(rng).unwrap();
        let end = bytes.len().min(start + removed);
        let insert = INSERTS.choose(rng).unwrap();
        bytes.splice(start..end, insert.iter().copied());
    }
}

/// `RFF_FUZZ_CASES` makes this run for longer.
#[test]
fn no_damage_makes_a_reader_panic() {
    let cases = std::env::var("RFF_FUZZ_CASES").map_or(3000, |cases| cases.parse().unwrap());
    let mut refused = 0;
    for case in 0..cases {
        let rng = &mut stream(0, "damage", case);
        let mut bytes = sound_file(case, rng);
        damage(&mut bytes, rng);
        let format = Format {
            skip_lines: if case % 7 == 0 { 1 } else { 0 },
            header: [None, None, Some(true), Some(false)][case / SOUND_FILES % 4],
            ..Format::default()
        };

        match std::panic::catch_unwind(|| read_with(&bytes, &format)) {
            Ok(Ok(_)) => {}
            Ok(Err(_)) => refused += 1,
            Err(_) => panic!("case {case}: {}", bytes.escape_ascii()),
        }
    }

    // If nearly all files passed, or nearly none, the damage would be testing little.
    let expected = cases / 10..cases * 9 / 10;
    assert!(expected.contains(&refused), "{refused} of {cases} refused");
}
