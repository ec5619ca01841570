//! Turns the types, bounds and generics of rustdoc's JSON back into Rust source.

use std::collections::BTreeMap;

use serde_json::Value;

/// Crates whose items are used through another crate.
const FACADES: [(&str, &str); 4] =
    [("alloc", "std"), ("core", "std"), ("clap_builder", "clap"), ("serde_core", "serde")];

/// Other crates' items that are public neither as `CRATE::NAME` nor as `std::MODULE::NAME`.
const DEEP_PATHS: [&str; 3] =
    ["serde::de::DeserializeOwned", "std::sync::atomic::AtomicBool", "std::sync::mpsc::Receiver"];

/// Names of the prelude, which are written without a path to keep the snapshot short.
const PRELUDE: &str = "AsRef Box Clone Copy Default Eq Fn FnMut FnOnce Into Iterator Option Ord \
                       PartialEq PartialOrd Send Sized String Sync Unpin Vec";

/// Stands for a hidden type of ours in a public signature. Such a type is free to change.
pub const HIDDEN: &str = "impl Sized /* hidden */";

/// A public path for each of our items, by the path of its definition.
pub type PublicPaths = BTreeMap<String, String>;

#[derive(Clone, Copy)]
pub struct Syntax<'a> {
    /// One crate's JSON.
    pub docs: &'a Value,
    pub public: &'a PublicPaths,
    /// What to write for `Self`.
    pub self_type: &'a str,
    /// What to write for an elided lifetime.
    pub elided: &'a str,
}

impl<'a> Syntax<'a> {
    pub fn new(docs: &'a Value, public: &'a PublicPaths) -> Self {
        Self { docs, public, self_type: "Self", elided: "'_" }
    }

    /// The items that a list of ids names, without the private and the hidden ones.
    pub fn items(self, ids: &'a Value) -> impl Iterator<Item = &'a Value> {
        list(ids).filter_map(move |id| self.docs["index"].get(id.to_string()))
    }

    /// The path by which a user names an item.
    pub fn public_path(self, id: &Value) -> String {
        let definition = definition(self.docs, id);
        if let Some(path) = self.public.get(&definition) {
            return path.clone();
        }
        let parts = Vec::from_iter(definition.split("::"));
        if self.public.values().any(|path| path.split("::").next() == Some(parts[0])) {
            return HIDDEN.to_owned();
        }
        let root = FACADES.iter().find(|it| it.0 == parts[0]).map_or(parts[0], |it| it.1);
        let last = parts[parts.len() - 1];
        let name = format!("::{last}");
        match DEEP_PATHS.iter().find(|path| path.starts_with(root) && path.ends_with(&name)) {
            Some(path) => path.to_string(),
            None if root == "std" && PRELUDE.split(' ').any(|it| it == last) => last.to_owned(),
            None if root == "std" => format!("std::{}{name}", parts[1]),
            None => format!("{root}{name}"),
        }
    }

    /// A path with its generic arguments, and then `more` of them.
    pub fn path(self, path: &Value, more: &[String]) -> String {
        let name = self.public_path(&path["id"]);
        if let Some(call) = path["args"].get("parenthesized") {
            // `Fn(&T) -> &U` has elided lifetimes of its own.
            let inner = Self { elided: "'_", ..self };
            return format!("{name}({}){}", inner.types(&call["inputs"]), inner.output(call));
        }
        let angled = &path["args"]["angle_bracketed"];
        let arguments = list(&angled["args"]).map(|argument| match tagged(argument) {
            ("lifetime", name) => self.lifetime(name).to_owned(),
            ("type", of) => self.ty(of),
            (_, constant) => text(&constant["expr"]).to_owned(),
        });
        let constraints = list(&angled["constraints"]).map(|it| match tagged(&it["binding"]) {
            ("equality", term) => format!("{} = {}", text(&it["name"]), self.ty(&term["type"])),
            (_, bounds) => format!("{}: {}", text(&it["name"]), self.bounds(bounds)),
        });
        name + &enclose("<", arguments.chain(constraints).chain(more.iter().cloned()), ">")
    }

    pub fn ty(self, of: &Value) -> String {
        match tagged(of) {
            ("resolved_path", path) => self.path(path, &[]),
            ("generic", name) if name == "Self" => self.self_type.to_owned(),
            ("generic" | "primitive", name) => text(name).to_owned(),
            ("tuple", types) if list(types).count() == 1 => format!("({},)", self.types(types)),
            ("tuple", types) => format!("({})", self.types(types)),
            ("slice", of) => format!("[{}]", self.ty(of)),
            ("array", array) => format!("[{}; {}]", self.ty(&array["type"]), text(&array["len"])),
            ("impl_trait", bounds) => format!("impl {}", self.bounds(bounds)),
            ("borrowed_ref", to) => {
                let lifetime = format!("{} ", self.lifetime(&to["lifetime"])).replace("'_ ", "");
                let access = if to["is_mutable"] == true { "mut " } else { "" };
                match self.ty(&to["type"]) {
                    sum if sum.contains(" + ") => format!("&{lifetime}{access}({sum})"),
                    target => format!("&{lifetime}{access}{target}"),
                }
            }
            ("dyn_trait", object) => {
                let traits = list(&object["traits"]).map(|bound| self.trait_bound(bound));
                let lifetime = object["lifetime"].is_string().then_some(&object["lifetime"]);
                let lifetime = lifetime.map(|name| self.lifetime(name).to_owned());
                format!("dyn {}", join(traits.chain(lifetime), " + "))
            }
            ("function_pointer", pointer) => {
                let (inner, signature) = (Self { elided: "'_", ..self }, &pointer["sig"]);
                let inputs = list(&signature["inputs"]).map(|input| inner.ty(&input[1]));
                format!("fn({}){}", join(inputs, ", "), inner.output(signature))
            }
            ("qualified_path", path) => {
                let (owner, name) = (self.ty(&path["self_type"]), text(&path["name"]));
                format!("<{owner} as {}>::{name}", self.path(&path["trait"], &[]))
            }
            (kind, _) => unsupported(kind),
        }
    }

    fn types(self, types: &Value) -> String {
        join(list(types).map(|of| self.ty(of)), ", ")
    }

    /// The arrow and the return type, if there is one.
    pub fn output(self, signature: &Value) -> String {
        let output = &signature["output"];
        if output.is_null() { String::new() } else { format!(" -> {}", self.ty(output)) }
    }

    fn lifetime<'b>(&'b self, name: &'b Value) -> &'b str {
        name.as_str().filter(|name| *name != "'_").unwrap_or(self.elided)
    }

    pub fn bounds(self, bounds: &Value) -> String {
        let bounds = list(bounds).map(|bound| match tagged(bound) {
            ("trait_bound", bound) => self.trait_bound(bound),
            ("outlives", name) => self.lifetime(name).to_owned(),
            ("use", captured) => {
                let names = list(captured).map(|it| self.lifetime(tagged(it).1));
                format!("use<{}>", join(names, ", "))
            }
            (kind, _) => unsupported(kind),
        });
        join(bounds, " + ")
    }

    fn trait_bound(self, bound: &Value) -> String {
        let binder = list(&bound["generic_params"]).map(|it| text(&it["name"]));
        let modifier = if bound["modifier"] == "maybe" { "?" } else { "" };
        enclose("for<", binder, "> ") + modifier + &self.path(&bound["trait"], &[])
    }

    /// Adds an item's generics to those of the scope around it.
    pub fn generics(self, of: &Value, mut scope: Generics) -> Generics {
        for parameter in parameters(of) {
            let name = text(&parameter["name"]);
            let bounds = match tagged(&parameter["kind"]) {
                ("lifetime", it) => join(list(&it["outlives"]).map(text), " + "),
                ("type", it) => self.bounds(&it["bounds"]),
                (_, constant) => {
                    scope.parameters.push(format!("const {name}: {}", self.ty(&constant["type"])));
                    continue;
                }
            };
            scope.parameters.push(bounded(name, &bounds));
        }
        scope.predicates.extend(list(&of["generics"]["where_predicates"]).map(|it| {
            match tagged(it) {
                ("bound_predicate", it) => {
                    let binder = list(&it["generic_params"]).map(|it| text(&it["name"]));
                    let (subject, bounds) = (self.ty(&it["type"]), self.bounds(&it["bounds"]));
                    format!("{}{subject}: {bounds}", enclose("for<", binder, "> "))
                }
                (kind, _) => unsupported(kind),
            }
        }));
        scope
    }
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Generics {
    pub parameters: Vec<String>,
    pub predicates: Vec<String>,
}

impl Generics {
    pub fn of(parameter: String) -> Self {
        Self { parameters: vec![parameter], predicates: Vec::new() }
    }

    /// `head<…>signature where … { body }`, for a function or an `impl`.
    pub fn item(&self, head: &str, signature: &str, body: &str) -> String {
        let mut parameters = self.parameters.clone();
        parameters.sort_by_key(|parameter| !parameter.starts_with('\''));
        let parameters = enclose("<", parameters, ">");
        let predicates = enclose(" where ", &self.predicates, "");
        format!("{head}{parameters}{signature}{predicates} {{ {body} }}")
    }
}

/// Where an item is defined, which may be in a private module.
pub fn definition(docs: &Value, id: &Value) -> String {
    join(list(&docs["paths"][id.to_string()]["path"]).map(text), "::")
}

/// An item's generic parameters, without those that stand for an `impl Trait`.
pub fn parameters(of: &Value) -> impl Iterator<Item = &Value> {
    list(&of["generics"]["params"]).filter(|it| it["kind"]["type"]["is_synthetic"] != true)
}

pub fn bounded(name: &str, bounds: &str) -> String {
    if bounds.is_empty() { name.to_owned() } else { format!("{name}: {bounds}") }
}

/// So that a gap in the recorder fails the check, and does not weaken it.
pub fn unsupported(kind: &str) -> String {
    format!("compile_error! {{ \"the recorder does not know `{kind}`\" }}")
}

/// The name and the content of an enum's variant, as serde writes it.
pub fn tagged(value: &Value) -> (&str, &Value) {
    let entry = value.as_object().and_then(|object| object.iter().next());
    entry.map_or((text(value), &Value::Null), |(tag, content)| (tag, content))
}

pub fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn join(parts: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    Vec::from_iter(parts.into_iter().map(|part| part.to_string())).join(separator)
}

/// A list with commas between `open` and `close`, or nothing if it is empty.
pub fn enclose(open: &str, parts: impl IntoIterator<Item = impl ToString>, close: &str) -> String {
    let parts = join(parts, ", ");
    if parts.is_empty() { parts } else { format!("{open}{parts}{close}") }
}
