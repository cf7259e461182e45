//! A JSON Schema for editors, made from the tables of keys, and the line with which a file names one.
//!
//! It accepts what a loader does: names in any case or width, numbers and booleans in quotes, one value in place of a
//! list. For the same reason, and because a profile may give only what differs from another, it requires no key.

use serde_json::{Map, Value, json};

use super::keys::{Keys, Shape};

/// The only draft that Taplo, and so Even Better TOML, promises to support.
const DRAFT: &str = "http://json-schema.org/draft-04/schema#";

/// Editors look for this among the comments at the top of a file.
const DIRECTIVE: &str = "#:schema ";

/// From an ASCII character to its full-width form.
const FULL_WIDTH_OFFSET: u32 = 0xFEE0;

pub fn json_schema(title: &str, top: &Keys) -> Value {
    let mut schema = json!({ "$schema": DRAFT, "title": title });
    add_keywords(&mut schema, table(top, "#"));
    schema
}

/// A file's text, with a first line that names a schema in the same folder.
pub fn with_schema_line(text: &str, schema_file: &str) -> String {
    format!("{DIRECTIVE}./{schema_file}\n{text}")
}

/// A file's new text, which names at its top the schema that the old text named there.
pub fn keeping_schema_line(old: &str, new: String) -> String {
    let Some(line) = schema_line(old) else { return new };
    if schema_line(&new).is_some() {
        return new;
    }
    let rest: String = new.split_inclusive('\n').filter(|other| other.trim() != line).collect();
    format!("{line}\n{rest}")
}

fn schema_line(text: &str) -> Option<&str> {
    let mut header = text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with('#'));
    header.find(|line| line.starts_with(DIRECTIVE))
}

/// `at` is the JSON pointer to where the result will stand.
fn of_shape(shape: Shape, at: &str) -> Value {
    match shape {
        // JSON has no `nan` or `inf`, so an editor hands those over as null.
        Shape::Value => json!({ "type": ["string", "number", "boolean", "null"] }),
        Shape::Words => {
            let pair = json!({ "type": ["array"], "items": of_shape(Shape::Value, at), "minItems": 1, "maxItems": 2 });
            either(of_shape(Shape::Value, at), pair)
        }
        Shape::Flag => choice(&["true", "false"]),
        Shape::Integer => json!({ "type": ["integer", "string"], "pattern": r"^\s*[-+－＋]?[0-9０-９]+\s*$" }),
        Shape::Choice(names) => choice(&names()),
        Shape::List(item) => list(*item, at),
        Shape::Table(keys) => table(keys, at),
        Shape::OpenTable(keys) => {
            let mut schema = table(keys, at);
            schema["additionalProperties"] = json!(true);
            schema
        }
        Shape::Entries(entry) => entries(*entry, at),
        Shape::Either(shapes) => {
            let mut branches = Vec::new();
            for (index, &shape) in shapes.iter().enumerate() {
                branches.push(of_shape(shape, &format!("{at}/anyOf/{index}")));
            }
            json!({ "anyOf": branches })
        }
    }
}

fn table(keys: &Keys, at: &str) -> Value {
    let mut properties = Map::new();
    let mut other_spellings = Map::new();
    for key in keys.rows {
        let pointer = format!("{at}/properties/{}", key.name);
        let mut property = json!({ "description": keys.description(key) });
        add_keywords(&mut property, of_shape(key.shape, &pointer));
        properties.insert(key.name.to_owned(), property);
        // The usual spelling is left out, or an editor would report each mistake under it twice.
        let pattern = format!(r"^(?!{}$)\s*{}\s*$", key.name, any_spelling(key.name));
        other_spellings.insert(pattern, json!({ "$ref": pointer }));
    }
    json!({
        "type": ["object"],
        "properties": properties,
        "patternProperties": other_spellings,
        "additionalProperties": false,
    })
}

fn list(item: Shape, at: &str) -> Value {
    let alone = of_shape(item, at);
    let items_at = match alone["anyOf"].as_array() {
        Some(branches) => format!("{at}/anyOf/{}/items", branches.len()),
        None => format!("{at}/items"),
    };
    either(alone, json!({ "type": ["array"], "items": of_shape(item, &items_at) }))
}

fn entries(entry: Shape, at: &str) -> Value {
    let mut schema = of_shape(entry, &format!("{at}/additionalProperties"));
    let takes_booleans = schema["type"].as_array().is_some_and(|types| types.contains(&json!("boolean")));
    if !takes_booleans {
        schema = either(schema, json!({ "type": ["boolean"], "not": { "enum": [true] } }));
    }
    json!({ "type": ["object"], "additionalProperties": schema })
}

/// An editor offers the listed values. A name such as `true` or `8` is offered as it is usually written, without quotes.
fn choice(names: &[&str]) -> Value {
    let offered: Vec<Value> = names.iter().map(|name| name.parse().unwrap_or_else(|_| json!(name))).collect();
    let spellings: Vec<String> = names.iter().map(|name| any_spelling(name)).collect();
    let pattern = format!(r"^\s*({})\s*$", spellings.join("|"));
    json!({ "anyOf": [{ "enum": offered }, { "type": ["string"], "pattern": pattern }] })
}

/// What fits `schema`, or `other`, which is of another type.
///
/// A keyword such as `items` holds for one type only, so the two can mostly be one schema. An editor then points at
/// the very key that is wrong, where of an `anyOf` it could only say that no branch fits.
fn either(mut schema: Value, mut other: Value) -> Value {
    if let Some(branches) = schema.get_mut("anyOf").and_then(Value::as_array_mut) {
        branches.push(other);
        return schema;
    }
    let types: Vec<&Value> = [&schema, &other].into_iter().filter_map(|it| it["type"].as_array()).flatten().collect();
    other["type"] = json!(types);
    add_keywords(&mut schema, other);
    schema
}

fn add_keywords(schema: &mut Value, more: Value) {
    if let (Value::Object(schema), Value::Object(more)) = (schema, more) {
        schema.extend(more);
    }
}

/// A regular expression for a name in either case and either width.
fn any_spelling(name: &str) -> String {
    let mut pattern = String::new();
    for letter in name.chars() {
        let mut forms = vec![letter, letter.to_ascii_uppercase()];
        forms.dedup();
        let wide = forms.iter().filter_map(|&form| char::from_u32(u32::from(form) + FULL_WIDTH_OFFSET));
        pattern.push('[');
        pattern.extend(&forms);
        pattern.extend(wide);
        pattern.push(']');
    }
    pattern
}
