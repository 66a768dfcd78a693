//! `predict -` answers each line as it arrives.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use crate::common::{Folder, Table, assert_close, lines, surface};

/// Only a run that would wait for ever takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

struct Conversation {
    child: Child,
    answers: mpsc::Receiver<String>,
}

impl Conversation {
    fn start(folder: &Folder, line: &str) -> Self {
        let mut command = folder.command(line);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();

        let lines: Lines<BufReader<ChildStdout>> =
            BufReader::new(child.stdout.take().unwrap()).lines();
        let (sender, answers) = mpsc::channel();
        std::thread::spawn(move || {
            lines
                .map_while(Result::ok)
                .try_for_each(|own| sender.send(own))
        });
        Self { child, answers }
    }

    fn say(&mut self, text: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{text}").unwrap();
    }

    fn hear(&self) -> String {
        self.answers.recv_timeout(PATIENCE).unwrap() + "\n"
    }

    /// What it still had to say, and how it ended.
    fn end(self) -> (String, Output) {
        let output = self.child.wait_with_output().unwrap();
        (self.answers.iter().map(|own| own + "\n").collect(), output)
    }
}

fn with_model() -> Folder {
    let folder = Folder::new();
    let row = |index: usize, [a, b, y]: [f64; 3]| {
        format!(
            "{a},{b},{},{}",
            ["red", "blue"][index % 2],
            y + (index % 2) as f64
        )
    };
    folder.write("train.csv", lines("a,b,colour,y", &surface(80, 1), row));
    folder.run("fit train.csv --sigma 1 --lambda 0.01 --std --out m");
    folder
}

fn assert_alike(found: &str, expected: &str) {
    let (found, expected) = (Table::parse(found), Table::parse(expected));
    for column in ["prediction", "std"] {
        assert_close(&found.numbers(column), &expected.numbers(column), 1e-12);
    }
}

#[test]
fn each_line_is_answered_before_the_next_is_sent() {
    let folder = with_model();
    let csv = [
        "id;colour;b;a",
        "7;red;0.5;1",
        "8;;;0.25",
        ";;;",
        "Total;blue;-1;NA",
        "\"two\nlines\";green;1;1",
        "10;blue;0;0",
    ];
    let json = [
        r#"{"a": 1, "b": 0.5, "colour": "red"}"#,
        r#"{"colour": "blue", "b": null, "a": 0}"#,
    ];

    for (header, rows) in [(&csv[..1], &csv[1..]), (&[], &json[..])] {
        folder.write("new.txt", [header, rows].concat().join("\n"));
        let (expected, _) = folder.run("predict m new.txt --std --keep-totals");

        let mut conversation = Conversation::start(&folder, "predict m - --std");
        header.iter().for_each(|line| conversation.say(line));
        let mut answers = String::new();
        for row in rows {
            conversation.say(row);
            if answers.is_empty() {
                answers = conversation.hear();
            }
            answers += &conversation.hear();
        }

        let (rest, output) = conversation.end();
        assert!(output.status.success() && rest.is_empty(), "{output:?}");
        assert_alike(&answers, &expected);
    }
}

#[test]
fn a_bad_line_is_named_by_its_place_in_the_whole_input() {
    let folder = with_model();
    let mut conversation = Conversation::start(&folder, "predict m - --keep id");
    conversation.say("id,a,b,colour\nfirst,1,1,red");
    assert_eq!(conversation.hear(), "id,prediction\n");
    assert!(conversation.hear().starts_with("first,"));
    conversation.say("\n007,1,1,red");
    assert!(conversation.hear().starts_with("007,"));
    conversation.say("last,1,oops,red");

    let (_, output) = conversation.end();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(
        message.contains("line 5") && message.contains("oops"),
        "{message}"
    );
}

#[test]
fn an_untidy_table_is_read_whole_however_slowly_it_comes() {
    let folder = with_model();
    let all = [
        "Readings of May",
        "",
        "a,b,colour",
        "1,0.5,red",
        "0,1,blue",
        "Source: our own",
    ];
    folder.write("new.csv", all.join("\n"));
    let (expected, _) = folder.run("predict m new.csv --std");

    let mut conversation = Conversation::start(&folder, "predict m - --std");
    for line in all {
        conversation.say(line);
        std::thread::sleep(Duration::from_millis(150));
    }

    assert_alike(&conversation.end().0, &expected);
}
