//! A JSON Schema for editors, made from the tables of keys.
//!
//! It accepts all that a loader does. That takes names in any case or width, and numbers and booleans in quotes.

use serde_json::{Map, Value, json};

use super::keys::{Keys, Shape};

const DRAFT: &str = "http://json-schema.org/draft-07/schema#";

pub fn json_schema(title: &str, top: &Keys) -> Value {
    let mut schema = table(top);
    schema["$schema"] = json!(DRAFT);
    schema["title"] = json!(title);
    schema
}

fn table(keys: &Keys) -> Value {
    let mut properties = Map::new();
    for key in keys.rows {
        let mut property = of_shape(key.shape);
        property["description"] = json!(keys.description(key));
        properties.insert(key.name.to_owned(), property);
    }
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

fn of_shape(shape: Shape) -> Value {
    match shape {
        Shape::Value => json!({ "type": ["string", "number", "boolean"] }),
        Shape::Words => json!({ "type": ["string", "number", "boolean", "array"] }),
        Shape::Flag => json!({ "type": ["boolean", "string"] }),
        Shape::Integer => json!({ "type": ["integer", "string"] }),
        Shape::Choice(names) => json!({ "examples": names() }),
        Shape::List(item) => json!({ "anyOf": [{ "type": "array", "items": of_shape(*item) }, of_shape(*item)] }),
        Shape::Table(keys) => table(keys),
        Shape::Entries(entry) => {
            json!({ "type": "object", "additionalProperties": { "anyOf": [of_shape(*entry), { "const": false }] } })
        }
        Shape::Either(shapes) => json!({ "anyOf": Vec::from_iter(shapes.iter().copied().map(of_shape)) }),
    }
}
