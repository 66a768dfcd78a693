//! The readers on tables written in many dialects, and on damaged ones.

use std::io::Write;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::numeric::dense;
use crate::numeric::random::{Rng, normal, stream};

/// The names, and each cell as text: a number's shortest form, a word, or nothing.
fn read_with(bytes: &[u8], format: &Format) -> Result<(Vec<String>, Vec<Vec<String>>)> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let table = Table::open(file.path(), format)?;
    let requests: Vec<Request> = (0..table.names.len())
        .map(|column| table.request(column, table.kind(column), Hint::default()))
        .collect::<Result<_>>()?;
    let mut rows = Vec::new();
    table.scan(&requests, &mut |raw| {
        let cell = |(column, value): (usize, &f64)| match requests[column].reader {
            _ if value.is_nan() => String::new(),
            Reader::Text => raw.words[column][*value as usize].clone(),
            _ => value.to_string(),
        };
        rows.extend(
            dense::rows(&raw.values)
                .map(|row| row.iter().enumerate().map(cell).collect::<Vec<_>>()),
        );
        Ok(ControlFlow::Continue(()))
    })?;
    Ok((table.names, rows))
}

/// The table as one line: `names | row | row`.
fn read(text: impl AsRef<[u8]>) -> String {
    match read_with(text.as_ref(), &Format::default()) {
        Ok((names, rows)) => [names]
            .iter()
            .chain(&rows)
            .map(|row| row.join(","))
            .collect::<Vec<_>>()
            .join(" | "),
        Err(error) => error.to_string(),
    }
}

fn npy(header: &str, data: &[u8]) -> Vec<u8> {
    [
        &b"\x93NUMPY\x01\x00"[..],
        &(header.len() as u16 + 1).to_le_bytes(),
        header.as_bytes(),
        b"\n",
        data,
    ]
    .concat()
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
    assert_eq!(
        read("Inputs,,Output,\na,b,c,d\n1,2,3,4\n"),
        "a,b,c,d | 1,2,3,4"
    );
    assert_eq!(
        read("name,2019,2020\na,1,2\nb,3,4\n"),
        "name,2019,2020 | a,1,2 | b,3,4"
    );
    assert_eq!(read("1.5\t2\n\t4\n"), "x1,x2 | 1.5,2 | ,4");
    assert_eq!(
        read("\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" 3 4\n"),
        ",a,b | 1,1.5,2 | 2,3,4"
    );
    assert_eq!(read("0,1\n1.5,2\n3,4\n"), "0,1 | 1.5,2 | 3,4");
    assert_eq!(read("a\n1,5\n2,25\n\"\"\n"), "a | 1.5 | 2.25 | ");
    assert_eq!(
        read("c,b\n#ff0000,1\n#N/A,2\nblue,3\n"),
        "c,b | #ff0000,1 | ,2 | blue,3"
    );
    assert_eq!(
        read(b"gr\xf6\xdfe;b\n1.234,5;1.000\n"),
        "größe,b | 1234.5,1000"
    );
    assert_eq!(
        read("when,b\n02/01/1970,1\n13/01/1970,2\n"),
        "when,b | 1,1 | 12,2"
    );
    assert_eq!(
        read("+1 1:0.5 3:2\n-1 2:4 # remark\n"),
        "x1,x2,x3,label | 0.5,0,2,1 | 0,4,0,-1"
    );
}

#[test]
fn what_is_ambiguous_or_wrong_names_its_place_and_the_way_out() {
    for (text, parts) in [
        (
            "a,b\n1,2\r\n3,oops\n5,6\n",
            &["line 3", "\"b\"", "\"oops\"", "--na"][..],
        ),
        ("a,b\n1,2\n3\n5,6\n", &["line 3", "1 field"]),
        ("a,b\n1,2\n3,4\n5,6,7\n", &["line 4", "3 fields"]),
        ("a,b\n1,2\n3,\"4\n5,6\n", &["line 3", "quote"]),
        ("a,b\n1,2\n3,inf\n", &["line 3", "infinite"]),
        ("a;b\n1,234;2\n5,678;4\n", &["1,234", "--decimal"]),
        (
            "a,b\n01/02/2024,2\n03/04/2024,4\n",
            &["01/02/2024", "--date-order"],
        ),
        ("1.5,oops\n2,3\n4,5\n", &["line 1", "--header"]),
        ("1 1:2\n1 2:3 1:4\n", &["line 2", "rising"]),
        ("1 99999999:2\n", &["line 1", "limit"]),
        ("", &["no rows"]),
        ("PK\x03\x04", &["Save the table as CSV"]),
    ] {
        let message = read(text);
        assert!(
            parts.iter().all(|part| message.contains(part)),
            "{text:?}: {message}"
        );
    }
    assert!(read("a,".repeat(20_000) + "b\n").contains("limit"));
    assert!(read("a,b\n1,2\n".to_owned() + &"3".repeat(5 << 20)).contains("line 3"));
}

#[test]
fn npy_reads_in_either_order_and_byte_order() {
    let little: Vec<u8> = [1.5f64, 2.0, f64::NAN, 4.0]
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect();
    let big: Vec<u8> = [1i32, 3, 2, 4]
        .iter()
        .flat_map(|value| value.to_be_bytes())
        .collect();
    let rows = "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 2), }";
    assert_eq!(read(npy(rows, &little)), "x1,x2 | 1.5,2 | ,4");
    assert_eq!(
        read(npy(
            "{'descr': '>i4', 'fortran_order': True, 'shape': (2, 2), }",
            &big
        )),
        "x1,x2 | 1,2 | 3,4"
    );
    assert!(read(npy(rows, &little[..30])).contains("cut short"));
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

/// A random table in a random dialect, and the cells that it should give.
fn written(rng: &mut Rng, rows: usize) -> (Vec<u8>, Vec<String>, Vec<Vec<String>>) {
    const WORDS: [&str; 6] = [
        "red",
        "dark blue",
        "a,b;c",
        "say \"hi\"",
        "two\nlines",
        "größe",
    ];
    let (delimiter, end) = (
        *[",", ";", "\t", "|"].choose(rng).unwrap(),
        *["\n", "\r\n", "\r"].choose(rng).unwrap(),
    );
    let (has_comma, is_text): (bool, Vec<bool>) = (
        rng.random(),
        (0..rng.random_range(2..6))
            .map(|column| column > 0 && rng.random_bool(0.3))
            .collect(),
    );
    let names: Vec<String> = (0..is_text.len())
        .map(|column| format!("column {column}"))
        .collect();
    let mut cell = |column: usize| match is_text[column] {
        _ if column > 0 && rng.random_bool(0.05) => String::new(),
        true => WORDS.choose(rng).unwrap().to_string(),
        false => (normal(rng) * 10f64.powi(rng.random_range(-3..6))).to_string(),
    };
    let cells: Vec<Vec<String>> = (0..rows)
        .map(|_| (0..is_text.len()).map(&mut cell).collect())
        .collect();
    let field = |cell: &String| {
        let cell = if has_comma {
            cell.replace('.', ",")
        } else {
            cell.clone()
        };
        if cell.contains(delimiter) || cell.contains(['"', '\n']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    };
    let lines = [&names]
        .into_iter()
        .chain(&cells)
        .map(|row| row.iter().map(field).collect::<Vec<_>>().join(delimiter) + end);
    let text = ["", "# a comment", "Title"]
        .choose(rng)
        .unwrap()
        .to_string()
        + end
        + &lines.collect::<String>();
    let mut bytes = match rng.random_range(0..4) {
        0 => format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        1 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        _ => text.into_bytes(),
    };
    if rng.random_bool(0.2) {
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipped.write_all(&bytes).unwrap();
        bytes = zipped.finish().unwrap();
    }
    (bytes, names, cells)
}

#[test]
fn any_table_survives_any_dialect() {
    for case in 0..400 {
        // The first few span several chunks.
        let (bytes, names, cells) = written(
            &mut stream(0, "dialects", case),
            if case < 6 { 90_000 } else { 4 + case % 30 },
        );
        let found = read_with(&bytes, &Format::default())
            .unwrap_or_else(|error| panic!("case {case}: {error}"));
        assert!(
            found == (names, cells),
            "case {case}: {}",
            String::from_utf8_lossy(&bytes[..bytes.len().min(400)])
        );
    }
}

/// `RFF_FUZZ_CASES` makes this run for longer.
#[test]
fn no_damage_makes_a_reader_panic() {
    const SPLINTERS: [&[u8]; 16] = [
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
    ];
    let samples = [
        b"1 1:0.5 3:2\n-1 2:4\n".to_vec(),
        b"T\n# c\nd;t;n\n10/03/2004 6:00 PM;18.00.00;(1.234,5 %)\nMar 1st, 2004;1:30+02:00;$3\n"
            .to_vec(),
        b"\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" 3 4\n".to_vec(),
        npy(
            "{'descr': '<i2', 'fortran_order': True, 'shape': (2, 2), }",
            &[1; 8],
        ),
    ];
    let mut refused = 0;
    let cases = std::env::var("RFF_FUZZ_CASES").map_or(3000, |cases| cases.parse().unwrap());
    for case in 0..cases {
        let rng = &mut stream(0, "damage", case);
        let mut bytes = samples
            .get(case % 6)
            .cloned()
            .unwrap_or_else(|| written(rng, 3).0);
        for _ in 0..rng.random_range(1..6) {
            let start = rng.random_range(0..=bytes.len());
            let end = (start + *[0, 0, 1, 3, 1000].choose(rng).unwrap()).min(bytes.len());
            bytes.splice(start..end, SPLINTERS.choose(rng).unwrap().iter().copied());
        }
        let format = Format {
            skip_lines: usize::from(case % 7 == 0),
            header: [None, None, Some(true), Some(false)][case / 6 % 4],
            ..Format::default()
        };
        let result = std::panic::catch_unwind(|| read_with(&bytes, &format));
        refused += usize::from(
            result
                .unwrap_or_else(|_| panic!("case {case}: {:?}", bytes.escape_ascii().to_string()))
                .is_err(),
        );
    }
    assert!(
        (cases / 10..cases * 9 / 10).contains(&refused),
        "{refused} of {cases} refused"
    );
}
