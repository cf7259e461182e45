//! Which sessions are still recording. Each locks a file, and the system frees the lock however the process ends.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use uuid::Uuid;

const FOLDER: &str = "live";

/// While it is held, its session counts as alive. A later version looks for these files before it upgrades the
/// database, so their names and their locking never change.
pub struct SessionLock {
    path: PathBuf,
    _file: File,
}

impl SessionLock {
    pub fn take(data_dir: &Path, session: Uuid) -> io::Result<Self> {
        fs::create_dir_all(data_dir.join(FOLDER))?;
        remove_files_of_dead_sessions(data_dir)?;
        let path = data_dir.join(FOLDER).join(format!("{session}.lock"));
        loop {
            let file = File::create(&path)?;
            file.lock()?;
            // Until it was locked, another console could take it for a dead session's and remove it.
            if path.try_exists()? {
                return Ok(Self { path, _file: file });
            }
        }
    }
}

impl Drop for SessionLock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// In doubt a session counts as alive, so that a run under way is never called aborted.
pub fn alive(data_dir: &Path) -> io::Result<Vec<Uuid>> {
    let files = lock_files(data_dir)?;
    Ok(files.iter().filter(|file| may_be_held(&file.path)).map(|file| file.session).collect())
}

struct LockFile {
    session: Uuid,
    path: PathBuf,
}

fn lock_files(data_dir: &Path) -> io::Result<Vec<LockFile>> {
    let entries = match fs::read_dir(data_dir.join(FOLDER)) {
        Ok(entries) => entries,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        Err(error) => return Err(error),
    };
    let mut files = Vec::new();
    for entry in entries.flatten() {
        let path = entry.path();
        if let Some(session) = session_of(&path) {
            files.push(LockFile { session, path });
        }
    }
    Ok(files)
}

fn session_of(path: &Path) -> Option<Uuid> {
    let name = path.file_name()?.to_str()?;
    name.strip_suffix(".lock")?.parse().ok()
}

fn may_be_held(path: &Path) -> bool {
    match File::open(path) {
        Ok(file) => file.try_lock_shared().is_err(),
        Err(error) => error.kind() != io::ErrorKind::NotFound,
    }
}

fn remove_files_of_dead_sessions(data_dir: &Path) -> io::Result<()> {
    for LockFile { path, .. } in lock_files(data_dir)? {
        // It is removed while we hold the lock, so a session that is just taking it finds it gone and tries again.
        if let Ok(file) = File::open(&path)
            && file.try_lock_shared().is_ok()
        {
            let _ = fs::remove_file(path);
        }
    }
    Ok(())
}
