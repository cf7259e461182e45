//! What other threads send to the console's loop.

use std::time::Instant;

use crossterm::event::KeyEvent;
use uuid::Uuid;

use super::commissioning::Ending;
use super::records::{Answer, Query};
use crate::commission::Progress;
use crate::record::Flusher;
use crate::scan::{Findings, ScanStatus};
use crate::station::Update;
use crate::text::Text;

pub enum Message {
    /// A key, and when it was read.
    Key(KeyEvent, Instant),
    /// A Ctrl+C that may be the end of a scanned code, so it has stopped but not quit.
    EndOfText(Instant),
    Paste(String, Instant),
    Resize,
    TerminalLost,
    /// The id is that of the station's session. A station that has been replaced may still be sending.
    Station(Uuid, News),
    Records(Box<Query>, Result<Answer, Text>),
    Scanning(ScanStatus),
    Scanned(Result<Findings, Text>),
    /// What was exported and where to, or why nothing was.
    Exported(Result<Text, Text>),
}

/// What a station's thread has to say.
pub enum News {
    /// The records are open.
    Recording(Flusher),
    Update(Update),
    Commissioning(Progress),
    Commissioned(Ending),
    /// An error means that some output may still be on.
    Ended(Result<(), Text>),
}
