//! Copying the database before an upgrade. A file that has the copy's name is always a whole copy, and on disk.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rusqlite::backup::{Backup, StepResult};
use rusqlite::{Connection, ffi};

use crate::record::error::RawError;

const ALL_PAGES: i32 = -1;

/// `db` is a connection to `original`, in no transaction. An earlier file at `backup` is replaced, since runs may have
/// been recorded after it was made.
pub fn copy(db: &Connection, original: &Path, backup: &Path) -> Result<(), RawError> {
    // The name is always the same, so what a kill leaves is used again rather than piling up.
    let draft = backup.with_added_extension("part");
    let copied = write_draft(db, original, &draft).and_then(|()| Ok(rename_durably(&draft, backup)?));
    if copied.is_err() {
        let _ = fs::remove_file(&draft);
    }
    copied
}

fn write_draft(db: &Connection, original: &Path, draft: &Path) -> Result<(), RawError> {
    let file = File::create(draft)?;
    // The copy is as private as the original, on a file system that has permissions at all.
    let _ = file.set_permissions(fs::metadata(original)?.permissions());
    copy_pages(db, draft)?;
    Ok(file.sync_all()?)
}

/// Copying the file itself would miss what is still in SQLite's log, and on Unix closing it would drop SQLite's locks.
fn copy_pages(db: &Connection, draft: &Path) -> Result<(), RawError> {
    // An absolute path cannot be taken for a `file:` URI.
    let mut copy = Connection::open(std::path::absolute(draft)?)?;
    // A draft that is cut short is thrown away, so it needs no journal.
    copy.pragma_update(None, "journal_mode", "OFF")?;
    if Backup::new(db, &mut copy)?.step(ALL_PAGES)? != StepResult::Done {
        // With all pages asked for, only a lock on the draft stops it short.
        return Err(rusqlite::Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_BUSY), None).into());
    }
    copy.close().map_err(|(_, error)| error.into())
}

fn rename_durably(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    // A new name outlasts a power cut only once its folder is synced. Windows cannot open a folder in this way.
    if cfg!(unix)
        && let Some(folder) = std::path::absolute(to)?.parent()
    {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}
