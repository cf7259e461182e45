//! Two rungs of the kinds that later formats need. Each fails if it is climbed twice.

use rusqlite::{Transaction, params};

use crate::record::database::ladder::forbid_edits;
use crate::record::error::RawError;
use crate::text::hex;

/// Moves each session's port to a table of its own. That takes rebuilding `sessions`, to which other tables refer.
pub fn add_lines(transaction: &Transaction) -> Result<(), RawError> {
    transaction.execute_batch(
        "CREATE TABLE test_lines (id INTEGER PRIMARY KEY, port TEXT NOT NULL UNIQUE) STRICT;
         INSERT INTO test_lines (port) SELECT DISTINCT port FROM sessions;
         CREATE TABLE rebuilt (id INTEGER PRIMARY KEY, uuid TEXT NOT NULL, line INTEGER REFERENCES test_lines) STRICT;
         INSERT INTO rebuilt SELECT s.id, uuid, l.id FROM sessions s JOIN test_lines l USING (port);
         DROP TABLE sessions;
         ALTER TABLE rebuilt RENAME TO sessions;",
    )?;
    Ok(forbid_edits(transaction, "sessions")?)
}

/// Stores each frame in another form, which Rust works out.
pub fn spell_frames(transaction: &Transaction) -> Result<(), RawError> {
    transaction.execute_batch("CREATE TABLE test_spellings (number INTEGER, spelling TEXT) STRICT")?;
    let mut select = transaction.prepare("SELECT number, bytes FROM frames")?;
    let mut frames = select.query([])?;
    while let Some(frame) = frames.next()? {
        let number: i64 = frame.get(0)?;
        let bytes: Vec<u8> = frame.get(1)?;
        transaction.execute("INSERT INTO test_spellings VALUES (?, ?)", params![number, hex(&bytes)])?;
    }
    Ok(())
}
