//! `completions`: a script that lets a shell complete the arguments.

use super::{Exit, help, output};

pub fn execute(shell: clap_complete::Shell) -> Exit {
    // The crate panics if its reader goes away, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut help::command(), "ohmdeck", &mut script);
    output::text(String::from_utf8_lossy(&script).into_owned());
    Exit::Done
}
