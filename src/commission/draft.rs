//! The commissioned profile as it grows: a file that extends the instrument's, with a comment for each finding.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::civil::Date;
use toml_edit::{DocumentMut, InlineTable, Item, Table, Value};

use super::agenda::Assumed;
use super::error::Refusal;
use super::load::Load;
use crate::document::{Diagnostic, Source, quoted};
use crate::profile::Profile;
use crate::text::{Text, pad, printable};

const COMMISSIONED: &str = "commissioned";
const COMMENT_COLUMNS: usize = 110;
/// How a comment's later lines begin.
const CONTINUED: &str = "#     ";
const MARK_COLUMNS: usize = 9;

/// Something that a trial has shown.
#[derive(Debug, Clone)]
pub struct Finding {
    pub test: String,
    pub words: Text,
    /// The profile said otherwise.
    pub is_correction: bool,
    /// It is a comment on a line of the file already.
    has_line: bool,
}

impl Finding {
    /// `ok         insulation: …`
    pub fn line(&self) -> String {
        format!("{} {}: {}", self.mark(), self.test, self.words)
    }

    /// Whether it is a correction, in one word of a fixed width.
    pub fn mark(&self) -> String {
        pad(&if self.is_correction { tr!("commission.corrected") } else { tr!("commission.confirmed") }, MARK_COLUMNS)
    }
}

/// A line of a profile: the keys that lead to its table, and its own.
#[derive(Clone, Copy)]
pub struct KeyPath<'a> {
    pub table: &'a [&'a str],
    pub key: &'a str,
}

#[derive(Debug, Clone)]
pub struct Draft {
    pub path: PathBuf,
    document: DocumentMut,
    /// What the document loads as.
    pub profile: Arc<Profile>,
    pub findings: Vec<Finding>,
}

impl Draft {
    /// A file that is there already is added to, if it is the instrument's profile or extends that.
    pub fn begin(own: &Profile, path: &Path) -> Result<Self, Refusal> {
        let file = printable(&path.display().to_string());
        let text = if path.symlink_metadata().is_ok() {
            let source = Source::read(path)?;
            let existing = Profile::parse(source.clone()).map_err(|_| Refusal::OtherFile { file: file.clone() })?;
            let is_its_own = existing.sources == own.sources && own.sources.len() > 1;
            if !is_its_own && existing.sources[1..] != own.sources[..] {
                return Err(Refusal::OtherFile { file });
            }
            source.text.to_string()
        } else {
            new_text(own, path)
        };
        let document: DocumentMut = text.parse().map_err(|_| Refusal::OtherFile { file })?;
        let profile = load(&document, path)?;
        Ok(Self { path: path.to_owned(), document, profile, findings: Vec::new() })
    }

    pub fn text(&self) -> String {
        self.document.to_string()
    }

    /// Gives a line a value that the profile did not have, or had only by assumption.
    pub fn set(&mut self, test: &str, line: KeyPath, value: Value, words: Text) -> Result<(), Diagnostic> {
        let is_correction = self.written(line).is_none_or(|old| bare(&old) != bare(&value));
        self.put(test, line, value, Finding { test: test.to_owned(), words, is_correction, has_line: true })
    }

    /// The same where the profile was not wrong, but allowed for more than the instrument does.
    pub fn narrow(&mut self, test: &str, line: KeyPath, value: Value, words: Text) -> Result<(), Diagnostic> {
        self.put(test, line, value, Finding { test: test.to_owned(), words, is_correction: false, has_line: true })
    }

    /// The same for a line that goes with the last finding.
    pub fn set_too(&mut self, line: KeyPath, value: Value) -> Result<(), Diagnostic> {
        write(&mut self.document, line, value);
        self.profile = load(&self.document, &self.path)?;
        Ok(())
    }

    /// Notes that these lines are right. One that the profile marks as assumed is repeated, which settles it.
    pub fn confirm(&mut self, test: &str, lines: &[KeyPath], words: Text) -> Result<(), Diagnostic> {
        let mut assumed = Vec::new();
        for &line in lines {
            let note = KeyPath { table: &[line.table, &["assumed"]].concat(), key: line.key };
            if self.written(note).is_some()
                && let Some(value) = self.written(line)
            {
                assumed.push((line, value));
            }
        }
        let finding = Finding { test: test.to_owned(), words, is_correction: false, has_line: !assumed.is_empty() };
        let mut assumed = assumed.into_iter();
        match assumed.next() {
            Some((line, value)) => self.put(test, line, value, finding)?,
            None => self.findings.push(finding),
        }
        for (line, value) in assumed {
            self.set_too(line, value)?;
        }
        Ok(())
    }

    /// A finding that no line of a profile states.
    pub fn note(&mut self, test: &str, words: Text) {
        self.findings.push(Finding { test: test.to_owned(), words, is_correction: false, has_line: false });
    }

    /// Whether anything has been found, now or before, of another test than this.
    pub fn has_settled_another_than(&self, test: &str) -> bool {
        let found = self.findings.iter().map(|finding| &finding.test);
        found.chain(self.profile.commissioned.iter().map(|mark| &mark.test)).any(|other| other != test)
    }

    /// What a line holds, in this file or one that it extends.
    pub fn written(&self, line: KeyPath) -> Option<Value> {
        self.profile.written(&[line.table, &[line.key]].concat())?.parse().ok()
    }

    /// Forgets what an earlier commissioning has said of a test.
    pub fn clear_comments_on(&mut self, test: &str) {
        clear_comments(self.document.as_table_mut(), &opening(test));
    }

    /// Marks a test as commissioned, under those of its findings that have no line of their own.
    pub fn mark(&mut self, test: &str, load: &Load, date: Date, is_simulated: bool) -> Result<(), Diagnostic> {
        let mut mark = InlineTable::new();
        mark.insert("date", date.to_string().parse().unwrap_or_else(|_| date.to_string().into()));
        mark.insert("load", load.resistance.to_string().into());
        if is_simulated {
            mark.insert("simulated", true.into());
        }
        let line = KeyPath { table: &[COMMISSIONED], key: test };
        self.set_too(line, mark.into())?;
        for finding in self.findings.iter().filter(|finding| finding.test == test && !finding.has_line) {
            comment_on(&mut self.document, line, test, &finding.words);
        }
        Ok(())
    }

    /// The list of what is left ends the file, in place of any earlier one.
    pub fn close(&mut self, assumed: &[Assumed]) -> Result<(), Diagnostic> {
        // The user may have added tables below the earlier list.
        let text = self.document.to_string();
        let without_list: String = text.split_inclusive('\n').filter(|line| !line.starts_with("#- ")).collect();
        if let Ok(document) = without_list.parse() {
            self.document = document;
        }
        let mut ending = self.document.trailing().as_str().unwrap_or_default().trim_end().to_owned();
        if !assumed.is_empty() {
            ending += &format!("\n#- {}", tr!("commission.still_assumed"));
        }
        for test in assumed {
            ending += &format!("\n#-   {}", printable(&test.line()));
        }
        self.document.set_trailing(if ending.is_empty() { ending } else { ending + "\n" });
        self.profile = load(&self.document, &self.path)?;
        Ok(())
    }

    fn put(&mut self, test: &str, line: KeyPath, value: Value, finding: Finding) -> Result<(), Diagnostic> {
        self.set_too(line, value)?;
        comment_on(&mut self.document, line, test, &finding.words);
        self.findings.push(finding);
        Ok(())
    }
}

/// It keeps the profile's name, so that its records go on under one. What was commissioned before stays so.
fn new_text(own: &Profile, path: &Path) -> String {
    let heading = tr!("commission.heading", model = own.model);
    let mut text = format!("# {}\nformat = 1\n", printable(&heading));
    text += &format!("name = {}\nextends = {}\n", quoted(&own.name), quoted(&base_name(own, path)));
    if !own.commissioned.is_empty() {
        text += &format!("\n[{COMMISSIONED}]\n");
    }
    for mark in &own.commissioned {
        let written = own.written(&[COMMISSIONED, &mark.test]).unwrap_or_default();
        text += &format!("{} = {written}\n", toml_edit::Key::new(&mark.test));
    }
    text
}

/// A file in the same folder goes by its name alone, so that the two can be moved together.
fn base_name(own: &Profile, path: &Path) -> String {
    let base = Path::new(&own.locator);
    let folder = std::path::absolute(path).ok().and_then(|path| Some(path.parent()?.to_owned()));
    match base.file_name() {
        Some(name) if base.is_absolute() && base.parent() == folder.as_deref() => name.to_string_lossy().into_owned(),
        _ => own.locator.clone(),
    }
}

fn load(document: &DocumentMut, path: &Path) -> Result<Arc<Profile>, Diagnostic> {
    let source = Source::new(&path.display().to_string(), &document.to_string());
    Profile::parse(Source { path: Some(path.to_owned()), ..source })
}

fn write(document: &mut DocumentMut, line: KeyPath, value: Value) {
    let table = table_at(document, line.table);
    match table.get_mut(line.key) {
        Some(old) => *old = Item::Value(value.decorated(" ", "")),
        None => drop(table.insert(line.key, Item::Value(value.decorated(" ", "")))),
    }
}

/// It is made if it is not there. One that is written within a line gets a header, so that it can hold comments.
fn table_at<'d>(document: &'d mut DocumentMut, keys: &[&str]) -> &'d mut Table {
    let mut table = document.as_table_mut();
    for key in keys {
        let item = table.entry(key).or_insert(Item::None);
        let mut inner = std::mem::take(item).into_table().unwrap_or_default();
        inner.set_implicit(true);
        *item = Item::Table(inner);
        table = item.as_table_mut().expect("it has just been made a table");
    }
    table
}

fn comment_on(document: &mut DocumentMut, line: KeyPath, test: &str, words: &Text) {
    let Some(mut key) = table_at(document, line.table).key_mut(line.key) else { return };
    let mut comments = key.leaf_decor().prefix().and_then(|old| old.as_str()).unwrap_or_default().to_owned();
    let opening = opening(test);
    let options = textwrap::Options::new(COMMENT_COLUMNS).initial_indent(&opening).subsequent_indent(CONTINUED);
    for comment in textwrap::wrap(&printable(words.as_str()), options) {
        comments += &format!("{comment}\n");
    }
    key.leaf_decor_mut().set_prefix(comments);
}

fn opening(test: &str) -> String {
    format!("# {}: ", printable(test))
}

fn clear_comments(table: &mut Table, opening: &str) {
    for (mut key, item) in table.iter_mut() {
        if let Some(comments) = key.leaf_decor().prefix().and_then(|old| old.as_str()) {
            let kept = without_comments(comments, opening);
            key.leaf_decor_mut().set_prefix(kept);
        }
        if let Some(inner) = item.as_table_mut() {
            clear_comments(inner, opening);
        }
    }
}

fn without_comments(comments: &str, opening: &str) -> String {
    let mut kept = String::new();
    let mut is_dropping = false;
    for line in comments.split_inclusive('\n') {
        is_dropping = line.starts_with(opening) || (is_dropping && line.starts_with(CONTINUED));
        if !is_dropping {
            kept += line;
        }
    }
    kept
}

/// A value as it is written, without any spaces.
fn bare(value: &Value) -> String {
    value.to_string().split_whitespace().collect()
}
