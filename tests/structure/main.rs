//! The code has the shape that `docs/architecture.md` says, and the functions that the docs name.

mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use source::Source;

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(PROJECT).join("docs").join(name)).unwrap()
}

fn in_backticks(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// For each module, the siblings that it uses. What a module's children use or define counts as its own.
fn uses_between_siblings(source: &Source) -> BTreeMap<String, BTreeSet<String>> {
    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for user in source.modules.keys() {
        for used in source.used_by(user) {
            // Their places do not differ anywhere if one is inside the other.
            let Some(fork) = user.iter().zip(&used).position(|(one, other)| one != other) else { continue };
            uses.entry(user[..=fork].join("::")).or_default().insert(used[..=fork].join("::"));
        }
    }
    uses
}

/// The modules that `start` uses, directly or through others.
fn reached_from<'a>(start: &'a String, uses: &'a BTreeMap<String, BTreeSet<String>>) -> BTreeSet<&'a String> {
    let mut reached = BTreeSet::new();
    let mut to_visit = vec![start];
    while let Some(module) = to_visit.pop() {
        for used in uses.get(module).into_iter().flatten() {
            if reached.insert(used) {
                to_visit.push(used);
            }
        }
    }
    reached
}

#[test]
fn no_modules_import_each_other_in_a_cycle() {
    let uses = uses_between_siblings(&Source::read());
    assert!(uses["station::sequencer"].contains("station::procedure"), "the imports were not found");

    let in_a_cycle: Vec<&String> = uses.keys().filter(|module| reached_from(module, &uses).contains(module)).collect();
    assert!(in_a_cycle.is_empty(), "{in_a_cycle:#?}");
}

/// The first column of the table under "Layers".
fn documented_layers() -> Vec<String> {
    let page = page("architecture.md");
    let section = page.split("\n## ").find(|section| section.starts_with("Layers")).unwrap();
    let first_cells = section.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
    first_cells.flat_map(in_backticks).map(str::to_owned).collect()
}

#[test]
fn each_layer_uses_only_those_above_it_in_the_table() {
    let layers = documented_layers();
    let source = Source::read();
    let in_source: BTreeSet<String> = source.modules.keys().filter_map(|place| place.first().cloned()).collect();
    assert_eq!(in_source, layers.iter().cloned().collect());

    let uses = uses_between_siblings(&source);
    for (row, layer) in layers.iter().enumerate() {
        for used in uses.get(layer).into_iter().flatten() {
            assert!(layers[..row].contains(used), "{layer} uses {used}");
        }
    }
}

#[test]
fn the_procedure_and_the_sequencer_know_no_modbus() {
    let source = Source::read();
    let mut checked = 0;
    for place in source.modules.keys() {
        let name = place.join("::");
        if name.starts_with("station::procedure") || name.starts_with("station::sequencer") {
            for used in source.used_by(place) {
                assert!(!matches!(used.first().map(String::as_str), Some("modbus" | "line")), "{name} uses {used:?}");
            }
            checked += 1;
        }
    }
    assert!(checked >= 2, "only {checked} modules were found");
}

/// `Type::method` and `module::function` are, and `Type::Variant` and `Type::CONSTANT` are not.
fn is_function_name(name: &str) -> bool {
    name.split_once("::").is_some_and(|(_, last)| last.chars().all(|letter| letter.is_lowercase() || letter == '_'))
}

#[test]
fn every_function_that_the_docs_name_exists() {
    let functions: BTreeSet<String> =
        Source::read().modules.into_values().flat_map(|module| module.functions).collect();
    let pages = page("safety.md") + &page("architecture.md");
    let named: Vec<&str> = in_backticks(&pages).filter(|name| is_function_name(name)).collect();
    assert!(named.len() > 20, "only {} names were found", named.len());

    let missing: Vec<&str> = named.into_iter().filter(|&name| !functions.contains(name)).collect();
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn the_safety_page_lists_every_proof_in_the_order_of_its_file() {
    let source = Source::read();
    let proofs = &source.modules[&vec!["plan".to_owned(), "proofs".to_owned()]].public_functions;

    let page = page("safety.md");
    let on_page: Vec<&str> = in_backticks(&page).filter(|name| name.starts_with("proofs::")).collect();
    assert_eq!(&on_page, proofs);
}
