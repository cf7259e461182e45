//! The modules under `src`, as far as these tests need them: what each defines, and what it refers to.
//!
//! Test modules are left out. So is a path that is written out in full inside a macro's arguments.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::visit::Visit;
use syn::{ImplItem, Item, ItemImpl, Type, UseTree, Visibility};

/// The names on the way from the crate's root to a module or an item.
pub type Place = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// What each name that a `use` brings in stands for, as it is written there.
    imports: BTreeMap<String, Place>,
    /// Every path in it, as it is written.
    paths: Vec<Place>,
    /// A method as `Type::name`, and any other function as `module::name`.
    pub functions: Vec<String>,
    /// Those of them that are no methods, and are `pub`.
    pub public_functions: Vec<String>,
}

pub struct Source {
    pub modules: BTreeMap<Place, Module>,
}

impl Source {
    pub fn read() -> Self {
        let folder = Path::new(crate::PROJECT).join("src");
        let mut source = Self { modules: BTreeMap::new() };
        source.add(Vec::new(), &parse(&folder.join("lib.rs")), &folder);
        source
    }

    /// The modules that define what this module refers to.
    pub fn used_by(&self, place: &Place) -> Vec<Place> {
        self.modules[place].paths.iter().filter_map(|path| self.defining_module(place, path)).collect()
    }

    /// `folder` is where the files of the module's children are.
    fn add(&mut self, place: Place, items: &[Item], folder: &Path) {
        let mut module = Module::default();
        for item in items {
            match item {
                Item::Mod(child) if child.ident == "tests" => {}
                Item::Mod(child) => self.add_child(&place, child, folder),
                Item::Use(import) => module.add_imports(Vec::new(), &import.tree),
                Item::Fn(function) => {
                    let owner = place.last().map_or("crate", String::as_str);
                    let name = format!("{owner}::{}", function.sig.ident);
                    if matches!(function.vis, Visibility::Public(_)) {
                        module.public_functions.push(name.clone());
                    }
                    module.functions.push(name);
                    module.visit_item_fn(function);
                }
                other => module.visit_item(other),
            }
        }
        self.modules.insert(place, module);
    }

    fn add_child(&mut self, parent: &Place, child: &syn::ItemMod, parents_folder: &Path) {
        let name = child.ident.to_string();
        let folder = parents_folder.join(&name);
        let items = match &child.content {
            Some((_braces, items)) => items.clone(),
            None if folder.join("mod.rs").exists() => parse(&folder.join("mod.rs")),
            None => parse(&folder.with_extension("rs")),
        };
        self.add(extended(parent, name), &items, &folder);
    }

    /// Follows a path from the module in which it is written, through any re-exports. For a path that leads out of the
    /// crate, it is `None` or that same module.
    fn defining_module(&self, from: &Place, path: &[String]) -> Option<Place> {
        let Some((first, rest)) = path.split_first() else { return Some(from.clone()) };
        let child = extended(from, first.clone());
        match first.as_str() {
            "crate" => self.defining_module(&Vec::new(), rest),
            "super" => self.defining_module(&from[..from.len() - 1].to_vec(), rest),
            "self" => self.defining_module(from, rest),
            _ if self.modules.contains_key(&child) => self.defining_module(&child, rest),
            _ => match self.modules[from].imports.get(first) {
                // Another crate's own name, as in `use csv::{self}`. Following it would never end.
                Some(import) if import[0] == *first => None,
                Some(import) => self.defining_module(from, &[import, rest].concat()),
                None => Some(from.clone()),
            },
        }
    }
}

impl Module {
    fn add_imports(&mut self, prefix: Place, tree: &UseTree) {
        match tree {
            UseTree::Path(path) => self.add_imports(extended(&prefix, path.ident.to_string()), &path.tree),
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_imports(prefix.clone(), tree);
                }
            }
            UseTree::Name(name) if name.ident == "self" => self.add_import(prefix[prefix.len() - 1].clone(), prefix),
            UseTree::Name(name) => self.add_import(name.ident.to_string(), extended(&prefix, name.ident.to_string())),
            UseTree::Rename(name) => {
                self.add_import(name.rename.to_string(), extended(&prefix, name.ident.to_string()))
            }
            UseTree::Glob(_) => self.paths.push(prefix),
        }
    }

    fn add_import(&mut self, name: String, path: Place) {
        self.paths.push(path.clone());
        self.imports.insert(name, path);
    }

    fn add_methods(&mut self, block: &ItemImpl) {
        let Type::Path(owner) = &*block.self_ty else { return };
        let Some(owner) = owner.path.segments.last() else { return };
        for item in &block.items {
            if let ImplItem::Fn(method) = item {
                self.functions.push(format!("{}::{}", owner.ident, method.sig.ident));
            }
        }
    }
}

impl Visit<'_> for Module {
    fn visit_path(&mut self, path: &syn::Path) {
        // A lone name is a variable, or else is defined or imported here.
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }

    fn visit_item_use(&mut self, import: &syn::ItemUse) {
        self.add_imports(Vec::new(), &import.tree);
    }

    fn visit_item_impl(&mut self, block: &ItemImpl) {
        self.add_methods(block);
        syn::visit::visit_item_impl(self, block);
    }
}

fn parse(file: &Path) -> Vec<Item> {
    syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap().items
}

fn extended(place: &Place, name: String) -> Place {
    let mut longer = place.clone();
    longer.push(name);
    longer
}
