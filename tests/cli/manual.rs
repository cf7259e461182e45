//! The manual's examples are files that load, and its links lead somewhere.

use std::path::{Path, PathBuf};

use crate::common::*;

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> Vec<PathBuf> {
    let files = [Path::new(PROJECT), &Path::new(PROJECT).join("docs")].map(|folder| folder.read_dir().unwrap());
    let files = files.into_iter().flatten().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// Saves each TOML example of a page, under the name in its first comment if it has one, and returns the names.
pub fn save_examples(page: impl AsRef<Path>, home: &Home) -> Vec<String> {
    let text = std::fs::read_to_string(Path::new(PROJECT).join(page)).unwrap();
    let mut names = Vec::new();
    for (index, rest) in text.split("```toml\n").enumerate().skip(1) {
        let example = rest.split_once("```").unwrap().0;
        let name = match example.lines().next().unwrap().strip_prefix("# ") {
            Some(name) if name.ends_with(".toml") => name.to_owned(),
            _ => format!("example{index}.toml"),
        };
        home.write(&name, example);
        names.push(name);
    }
    names
}

#[test]
fn every_toml_example_is_a_whole_file_that_loads() {
    let mut loaded = 0;
    for page in pages() {
        let home = Home::new();
        let names = save_examples(&page, &home);
        if !names.is_empty() {
            let checked = home.run(&format!("check --json {}", names.join(" ")));
            assert_eq!(checked.code, Some(0), "{}: {}", page.display(), checked.err);
            loaded += checked.objects().len();
        }
    }
    assert!(loaded >= 6, "only {loaded} examples were found");
}

fn anchor(heading: &str) -> String {
    let kept = heading.trim_start_matches('#').trim().chars().filter(|&c| c.is_alphanumeric() || "-_ ".contains(c));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

fn has_heading(page: &Path, wanted: &str) -> bool {
    let text = std::fs::read_to_string(page).unwrap();
    text.lines().any(|line| line.starts_with('#') && anchor(line) == wanted)
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };

            assert!(
                target.exists() && (heading.is_empty() || has_heading(&target, heading)),
                "{}: {link}",
                page.display()
            );
        }
    }
}
