//! Spells the settings that a message names as the command's flags.
//!
//! The library knows no flags. It writes a setting in backticks, by its config key and perhaps with
//! a value. So "Use `solver: cg`" becomes "Use --solver cg" here.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::arguments;

/// The flag of every setting, by its key.
static FLAGS: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    let mut flags = HashMap::new();
    collect_flags(&arguments::command(), &mut flags);
    flags
});

fn collect_flags(command: &clap::Command, flags: &mut HashMap<String, String>) {
    for argument in command.get_arguments() {
        let (key, flag) = match (argument.get_long(), argument.get_short()) {
            (Some(long), _) if long.len() > 1 => (long.replace('-', "_"), format!("--{long}")),
            (_, Some(short)) => (short.to_string(), format!("-{short}")),
            (_, None) => continue,
        };
        flags.insert(key, flag);
    }
    for subcommand in command.get_subcommands() {
        collect_flags(subcommand, flags);
    }
}

/// The flag for `key` or `key: value`, if there is such a setting.
fn as_flag(setting: &str) -> Option<String> {
    let Some((key, value)) = setting.split_once(": ") else {
        return FLAGS.get(setting).cloned();
    };
    // After a space, a negative number could be taken for a flag.
    let separator = if value.starts_with('-') { '=' } else { ' ' };
    Some(format!("{}{separator}{value}", FLAGS.get(key)?))
}

/// `message` with flags for its settings. What it has in double quotes is the user's own text, and
/// stays as it is.
pub fn with_flags(message: &str) -> String {
    let mut spelled = String::new();
    let mut rest = message;
    while let Some(start) = rest.find(['`', '"']) {
        let (before, mark) = (&rest[..start], &rest[start..=start]);
        spelled += before;
        rest = &rest[start + 1..];

        let enclosed = rest.split_once(mark);
        if let Some((text, after)) = enclosed.filter(|_| mark == "\"") {
            spelled += &format!("\"{text}\"");
            rest = after;
        } else if let Some((setting, after)) = enclosed
            && let Some(flag) = as_flag(setting)
        {
            spelled += &flag;
            rest = after;
        } else {
            spelled += mark;
        }
    }
    spelled + rest
}

#[cfg(test)]
mod tests {
    use super::with_flags;

    #[test]
    fn settings_become_flags_and_other_text_stays() {
        for (message, expected) in [
            ("Lower `s` or `pool_width`.", "Lower -s or --pool-width."),
            ("Use `solver: cg`.", "Use --solver cg."),
            ("add `na: -999`", "add --na=-999"),
            ("\"`lambda`\" lacks `na`", "\"`lambda`\" lacks --na"),
            ("`rff fit` takes `std`", "`rff fit` takes --std"),
            ("a`b.csv: see `header`", "a`b.csv: see --header"),
            ("5\" disk: see `header`", "5\" disk: see --header"),
        ] {
            assert_eq!(with_flags(message), expected);
        }
    }
}
