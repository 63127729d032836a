//! Warnings, errors and exit statuses.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use r2mdp::ErrorKind;

/// Why a command did not succeed.
pub enum Failure {
    /// Flags that make no sense together.
    Usage(String),
    /// Bad input, or no convergence.
    Run(String),
}

impl Failure {
    pub fn usage(reason: impl Into<String>) -> Self {
        Self::Usage(reason.into())
    }

    pub fn in_file(path: &Path, reason: impl Display) -> Self {
        Self::Run(format!("{}: {reason}", path.display()))
    }

    pub fn report(self) -> ExitCode {
        let (reason, status) = match self {
            Self::Usage(reason) => (reason, 2),
            Self::Run(reason) => (reason, 1),
        };
        tell("error", reason);
        ExitCode::from(status)
    }
}

impl From<r2mdp::Error> for Failure {
    fn from(error: r2mdp::Error) -> Self {
        Self::Run(error.to_string())
    }
}

/// A closed pipe is a reader, such as `head`, that has seen enough.
pub fn unless_pipe_closed(written: r2mdp::Result<()>) -> Result<(), Failure> {
    written.or_else(|error| match error.kind() {
        ErrorKind::Io(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(error.into()),
    })
}

pub fn warn(message: impl Display) {
    tell("warning", message);
}

pub fn tell(kind: &str, message: impl Display) {
    // If standard error is closed there is no one to tell, and that is no reason to panic.
    writeln!(std::io::stderr(), "{kind}: {message}").ok();
}
