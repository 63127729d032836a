//! Which flags a newcomer sees first.

use clap::Command;

const FIRST_FLAGS: [(&str, &[&str]); 4] = [
    ("solve", &["reach", "minimize", "regularizer", "from_samples", "output", "plot"]),
    ("evaluate", &["policy", "regularizer", "from_samples"]),
    ("learn", &["regularizer", "steps", "seed", "output"]),
    ("train", &["perturb", "steps", "seed", "out", "resume"]),
];
const ALWAYS_FIRST: [&str; 4] = ["discount", "set", "transition_radius", "json"];

/// Puts those flags at the top of `--help`, and leaves the others out of `-h`.
pub fn with_first_flags(command: Command) -> Command {
    FIRST_FLAGS.into_iter().fold(command, |command, (name, first)| {
        command.mut_subcommand(name, |subcommand| {
            let hint = format!("`r2mdp {name} --help` has all the flags, and examples.");
            let examples = subcommand.get_after_help().cloned().unwrap_or_default();
            subcommand.after_long_help(examples).after_help(hint).mut_args(|flag| {
                match first.iter().chain(&ALWAYS_FIRST).any(|id| flag.get_id() == id) {
                    true => flag.help_heading("Start here"),
                    false if flag.is_positional() => flag,
                    false => flag.hide_short_help(true),
                }
            })
        })
    })
}
