//! Which sessions are still recording. Each locks a file, and the system frees the lock however the process ends.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use uuid::Uuid;

const FOLDER: &str = "live";

pub struct SessionLock {
    path: PathBuf,
    _file: File,
}

impl SessionLock {
    /// Also removes the files of dead sessions.
    pub fn take(data_dir: &Path, session: Uuid) -> io::Result<Self> {
        fs::create_dir_all(data_dir.join(FOLDER))?;
        for (_, path) in files(data_dir)? {
            if let Ok(file) = File::open(&path)
                && file.try_lock_shared().is_ok()
            {
                let _ = fs::remove_file(path);
            }
        }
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

fn files(data_dir: &Path) -> io::Result<Vec<(Uuid, PathBuf)>> {
    let entries = match fs::read_dir(data_dir.join(FOLDER)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let session = |path: &Path| path.file_name()?.to_str()?.strip_suffix(".lock")?.parse().ok();
    Ok(entries.flatten().map(|entry| entry.path()).filter_map(|path| Some((session(&path)?, path))).collect())
}

/// In doubt a session counts as alive, so that a run under way is never called aborted.
pub fn alive(data_dir: &Path) -> io::Result<Vec<Uuid>> {
    let is_held = |path: &Path| match File::open(path) {
        Ok(file) => file.try_lock_shared().is_err(),
        Err(error) => error.kind() != io::ErrorKind::NotFound,
    };
    Ok(files(data_dir)?.into_iter().filter(|(_, path)| is_held(path)).map(|(session, _)| session).collect())
}
