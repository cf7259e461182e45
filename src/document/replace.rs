//! Replacing a user's file, so that neither a crash nor a mistake loses what it held.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Replaces a file in one step, so that a crash leaves the old one or the new one. Returns the old one's copy.
pub fn replace_file(path: &Path, text: &str) -> io::Result<Option<PathBuf>> {
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    let mut backup = None;
    if path.exists() {
        let name = free_backup_name(path);
        std::fs::copy(path, &name)?;
        file.as_file().set_permissions(path.metadata()?.permissions())?;
        backup = Some(name);
    }
    file.persist(path)?;
    Ok(backup)
}

/// `station.toml.bak`, or if that is taken `station.toml.2.bak`, and so on.
fn free_backup_name(path: &Path) -> PathBuf {
    let mut name = path.with_added_extension("bak");
    let mut number = 1;
    while name.exists() {
        number += 1;
        name = path.with_added_extension(format!("{number}.bak"));
    }
    name
}
