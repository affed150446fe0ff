//! The JSON schema of the config, for editors.

use super::keys::{KeySpec, Keys, Kind, ROOT};
use serde_json::{Map, Value, json};

fn object(keys: Keys) -> Value {
    let number = json!({ "type": ["number", "string"] });
    let list = |items: &Value| json!({ "type": "array", "items": items });
    let property = |KeySpec(name, kind, description): &KeySpec| {
        let mut schema = match kind {
            Kind::Number | Kind::Name => number.clone(),
            Kind::PerDirection | Kind::Names => json!({ "anyOf": [number, list(&number)] }),
            Kind::Matrix => json!({ "anyOf": [number, list(&number), list(&list(&number))] }),
            Kind::Held => {
                let named = json!({ "type": "object", "propertyNames": { "enum": ["x", "y", "z", "rx", "ry", "rz"] }, "additionalProperties": number });
                json!({ "anyOf": [number, list(&number), named] })
            }
            Kind::Grading => {
                let ends = object(&[&[KeySpec("ends", Kind::Number, "The middle element's length over each end's")]]);
                let one = json!({ "anyOf": [number, ends] });
                json!({ "anyOf": [one, list(&one)] })
            }
            Kind::Numbers => list(&number),
            Kind::Rows => list(&list(&number)),
            Kind::Points => json!({ "anyOf": [list(&number), list(&list(&number))] }),
            Kind::Path(keys) => list(&json!({ "anyOf": [list(&number), object(keys)] })),
            Kind::Text => json!({ "type": "string" }),
            Kind::Condition => json!({ "type": ["string", "boolean"] }),
            Kind::Flag => json!({ "type": "boolean" }),
            Kind::ChoiceWithoutDefault(words) => json!({ "enum": words() }),
            Kind::Choice(words) => json!({ "enum": words(), "default": words()[0] }),
            Kind::Parameters => json!({ "type": "object", "additionalProperties": number }),
            Kind::Named(keys) => json!({ "type": "object", "additionalProperties": object(keys) }),
            Kind::NamedRows(keys) => {
                json!({ "type": "object", "additionalProperties": { "anyOf": [list(&list(&number)), object(keys)] } })
            }
            Kind::Table(keys) => object(keys),
            Kind::Tables(keys) => list(&object(keys)),
            Kind::Files(keys) => {
                let one = json!({ "anyOf": [{ "type": "string" }, object(keys)] });
                json!({ "anyOf": [one, list(&one)] })
            }
        };
        schema["description"] = json!(description);
        (name.to_string(), schema)
    };
    json!({ "type": "object", "additionalProperties": false, "properties": keys.iter().copied().flatten().map(property).collect::<Map<_, _>>() })
}

pub fn schema() -> Value {
    let mut schema = object(ROOT);
    schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    schema["title"] = json!("internodes-mpi config");
    schema
}
