//! Writes Rust that uses every public item in each way that its type allows, so that it stops
//! compiling when one of them changes.

use std::collections::BTreeMap;

use serde_json::Value;

use super::syntax::{
    Generics, HIDDEN, PublicPaths, Syntax, bounded, definition, enclose, join, list, parameters,
    tagged, text, unsupported,
};

/// Traits that stable Rust cannot name, and `Drop`, which no caller can rely on.
const IGNORED_TRAITS: [&str; 5] =
    ["Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"];

/// Other crates that ours re-export, each with a type that tells whether the version is the same.
const REEXPORTED_CRATES: [(&str, &str); 3] =
    [("clap", "Command"), ("glam", "Vec3"), ("serde_json", "Value")];

/// Each of our items, with the JSON of its crate, by the path of its definition.
type Definitions<'a> = BTreeMap<String, (&'a Value, &'a Value)>;

/// A public path, and where its item is defined.
type Export = (String, String);

/// The snapshot of some crates, from rustdoc's JSON of each.
pub fn write(crates: &[Value]) -> String {
    let mut definitions = Definitions::new();
    for docs in crates {
        let items = docs["index"].as_object().into_iter().flatten().map(|(_, item)| item);
        let items = items.filter(|item| item["crate_id"] == 0);
        definitions.extend(items.map(|item| (definition(docs, &item["id"]), (docs, item))));
    }
    // Fields, methods and the like have no path.
    definitions.remove("");
    let mut exports = Vec::new();
    for docs in crates {
        let root = &docs["index"][docs["root"].to_string()];
        collect(&definitions, (docs, root), text(&root["name"]), &mut exports);
    }
    // Signatures name an item by its shortest path.
    exports.sort_by_key(|(path, _)| (path.matches("::").count(), path.clone()));
    let ours = exports.iter().rev().filter(|(_, definition)| definitions.contains_key(definition));
    let public = PublicPaths::from_iter(ours.cloned().map(|(path, definition)| (definition, path)));
    exports.sort();
    let block = |(path, definition): &Export| {
        let lines = match definitions.get(definition) {
            Some((docs, item)) => checks(Syntax::new(docs, &public), path, item),
            None => vec![reexported_crate(path, definition)],
        };
        let lines = String::from_iter(lines.iter().map(|line| format!("    {{ {line} }}\n")));
        format!("const _: () = {{ // {path}\n{lines}}};\n")
    };
    exports.iter().map(block).collect()
}

fn collect(
    definitions: &Definitions,
    (docs, module): (&Value, &Value),
    prefix: &str,
    exports: &mut Vec<Export>,
) {
    for id in list(&module["inner"]["module"]["items"]) {
        let item = &docs["index"][id.to_string()];
        let named = item["inner"].get("use").unwrap_or(item);
        let path = match named["is_glob"] == true {
            true => prefix.to_owned(),
            false => format!("{prefix}::{}", text(&named["name"])),
        };
        let definition = definition(docs, &named["id"]);
        match definitions.get(&definition).filter(|it| it.1["inner"].get("module").is_some()) {
            Some(&inner) => collect(definitions, inner, &path, exports),
            None => exports.push((path, definition)),
        }
    }
}

fn reexported_crate(path: &str, name: &str) -> String {
    REEXPORTED_CRATES.iter().find(|it| it.0 == name).map_or(unsupported(path), |(_, ty)| {
        conversion(&Generics::default(), &format!("{path}::{ty}"), &format!("{name}::{ty}"))
    })
}

fn checks(syntax: Syntax, path: &str, item: &Value) -> Vec<String> {
    let (kind, inner) = tagged(&item["inner"]);
    let scope = syntax.generics(inner, Generics::default());
    let ty = path.to_owned() + &enclose("<", parameters(inner).map(|it| text(&it["name"])), ">");
    let syntax = Syntax { self_type: &ty, ..syntax };
    let first_path = syntax.public_path(&item["id"]);
    if first_path != path && ["struct", "enum"].contains(&kind) {
        return vec![conversion(&scope, &ty, &ty.replacen(path, &first_path, 1))];
    }
    let mut lines = match kind {
        "function" | "constant" => vec![member(syntax, path, item, Generics::default())],
        "type_alias" => vec![conversion(&scope, &ty, &syntax.ty(&inner["type"]))],
        "struct" => vec![fields(syntax, &scope, path, item)],
        "enum" => variants(syntax, &scope, path, item),
        "trait" if parameters(inner).count() == 0 => trait_checks(syntax, path, inner),
        _ => vec![unsupported(kind)],
    };
    lines.extend(default_parameters(syntax, &scope, path, inner));
    lines.extend(impls(syntax, inner.get("impls").unwrap_or(&inner["implementations"])));
    lines
}

/// Compiles if a `from` is a `to`.
fn conversion(scope: &Generics, from: &str, to: &str) -> String {
    scope.item("fn f", &format!("(it: {from}) -> {to}"), "it")
}

fn default_parameters(syntax: Syntax, scope: &Generics, path: &str, of: &Value) -> Option<String> {
    let default = |it: &Value| it["kind"]["type"]["default"].as_object().cloned().map(Value::from);
    let defaults = Vec::from_iter(parameters(of).filter_map(default).map(|it| syntax.ty(&it)));
    let required = parameters(of).filter(|it| default(it).is_none());
    let required = Vec::from_iter(required.map(|it| text(&it["name"]).to_owned()));
    let named = |arguments: &[String]| path.to_owned() + &enclose("<", arguments, ">");
    let all = [&required[..], &defaults].concat();
    (!defaults.is_empty()).then(|| conversion(scope, &named(&required), &named(&all)))
}

/// Calls a function, or reads a constant.
fn member(syntax: Syntax, path: &str, item: &Value, scope: Generics) -> String {
    let (name, (kind, inner)) = (text(&item["name"]), tagged(&item["inner"]));
    if kind != "function" {
        let ty = Syntax { elided: "'static", ..syntax }.ty(&inner["type"]);
        return scope.item("fn f", &format!("() -> {ty}"), path)
            + &integer_value(path, name, inner);
    }
    let (mut scope, signature) = (syntax.generics(inner, scope), &inner["sig"]);
    // Outside an `impl` there is no `self`, whose lifetime the result would take by elision.
    let borrowing = Syntax { elided: "'s", ..syntax };
    let borrows = signature["inputs"][0][0] == "self"
        && borrowing.output(signature) != syntax.output(signature);
    let outer = if borrows { borrowing } else { syntax };
    scope.parameters.extend(borrows.then(|| "'s".to_owned()));
    let inputs = Vec::from_iter(list(&signature["inputs"]).zip('a'..));
    let typed = inputs.iter().map(|(input, name)| {
        format!("{name}: {}", if input[0] == "self" { outer } else { syntax }.ty(&input[1]))
    });
    let types = parameters(inner).map(|it| text(&it["name"])).filter(|it| !it.starts_with('\''));
    let arguments =
        inputs.iter().map(|(input, name)| match syntax.ty(&input[1]).contains(HIDDEN) {
            true => "panic!()".to_owned(),
            false => name.to_string(),
        });
    let arguments = join(arguments, ", ");
    scope.item(
        &head(item),
        &format!("({}){}", join(typed, ", "), outer.output(signature)),
        &format!("{path}{}({arguments})", enclose("::<", types, ">")),
    )
}

/// Such as `const fn new`.
fn head(function: &Value) -> String {
    let has = |word: &&str| function["inner"]["function"]["header"][format!("is_{word}")] == true;
    join(["const", "unsafe"].into_iter().filter(has).chain(["fn", text(&function["name"])]), " ")
}

/// Holds an integer constant to its value where rustdoc gives it. Limits and versions may rise.
fn integer_value(path: &str, name: &str, constant: &Value) -> String {
    let value = text(&constant.get("const").unwrap_or(constant)["value"]);
    let is_integer = text(&constant["type"]["primitive"]).starts_with(['i', 'u']);
    if !is_integer || !value.starts_with(|first: char| first.is_ascii_digit()) {
        return String::new();
    }
    let relation = if name.starts_with("MAX_") || name == "VERSION" { ">=" } else { "==" };
    format!(" const _: () = assert!({path} {relation} {value});")
}

fn is_non_exhaustive(item: &Value) -> bool {
    list(&item["attrs"]).any(|attribute| attribute == "non_exhaustive")
}

/// Builds a struct or a variant from its fields, or reads them if a user cannot build it.
fn fields(syntax: Syntax, scope: &Generics, path: &str, item: &Value) -> String {
    let (kind, layout) = tagged(&tagged(&item["inner"]).1["kind"]);
    let ids = layout.get("fields").unwrap_or(layout);
    let field =
        |it: &Value| (text(&it["name"]).to_owned(), syntax.ty(&it["inner"]["struct_field"]));
    let (names, types): (Vec<_>, Vec<_>) = syntax.items(ids).map(field).unzip();
    let values = Vec::from_iter((0..names.len()).map(|index| format!("v{index}")));
    let pairs = |left: &[String], right: &[String]| {
        Vec::from_iter(left.iter().zip(right).map(|(left, right)| format!("{left}: {right}")))
    };
    let (ty, mut named) = (syntax.self_type, pairs(&names, &values));
    let has_private = layout["has_stripped_fields"] == true || list(ids).any(Value::is_null);
    if has_private || is_non_exhaustive(item) {
        named.push("..".to_owned());
        let (named, values) = (named.join(", "), values.join(", "));
        let body = format!("let {path} {{ {named} }} = it else {{ panic!() }}; ({values})");
        return scope.item("fn f", &format!("(it: {ty}) -> ({})", types.join(", ")), &body);
    }
    let body = match kind {
        _ if layout.is_null() => path.to_owned(),
        "tuple" => format!("{path}({})", values.join(", ")),
        _ => format!("{path} {{ {} }}", named.join(", ")),
    };
    scope.item("fn f", &format!("({}) -> {ty}", pairs(&values, &types).join(", ")), &body)
}

fn variants(syntax: Syntax, scope: &Generics, path: &str, item: &Value) -> Vec<String> {
    let inner = &item["inner"]["enum"];
    let variants = Vec::from_iter(syntax.items(&inner["variants"]));
    let path_of = |variant: &Value| format!("{path}::{}", text(&variant["name"]));
    let is_whole = inner["has_stripped_variants"] == false;
    let is_unit = |it: &&Value| it["inner"]["variant"]["kind"] == "plain" && !is_non_exhaustive(it);
    let can_be_cast = is_whole && variants.iter().all(is_unit);
    let mut number = -1i128;
    let mut lines = Vec::from_iter(variants.iter().map(|variant| {
        let explicit = text(&variant["inner"]["variant"]["discriminant"]["value"]);
        number = explicit.parse().unwrap_or(number + 1);
        match can_be_cast {
            true => format!("assert!({} as i128 == {number})", path_of(variant)),
            false => fields(syntax, scope, &path_of(variant), variant),
        }
    }));
    if is_whole && !is_non_exhaustive(item) {
        let arms = variants.iter().map(|variant| format!("{} {{ .. }} => {{}}", path_of(variant)));
        let body = format!("match it {{ {} }}", join(arms, " "));
        lines.push(scope.item("fn f", &format!("(it: {})", syntax.self_type), &body));
    }
    lines
}

/// The inherent members, and one line for all the traits that have the same generics.
fn impls(syntax: Syntax, ids: &Value) -> Vec<String> {
    let (mut lines, mut traits) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for block in syntax.items(ids).map(|item| &item["inner"]["impl"]) {
        let (of, ty) = (&block["trait"], syntax.ty(&block["for"]));
        let syntax = Syntax { self_type: &ty, ..syntax };
        let scope = syntax.generics(block, Generics::default());
        let members = syntax.items(&block["items"]);
        if of.is_null() {
            let path = |item: &Value| format!("<{ty}>::{}", text(&item["name"]));
            lines.extend(members.map(|item| member(syntax, &path(item), item, scope.clone())));
        } else if block["blanket_impl"].is_null()
            && block["is_negative"] == false
            && !IGNORED_TRAITS.contains(&text(&of["path"]))
        {
            let types = Vec::from_iter(members.filter_map(|item| {
                let ty = syntax.ty(&item["inner"].get("assoc_type")?["type"]);
                Some(format!("{} = {ty}", text(&item["name"])))
            }));
            traits.entry((scope, ty.clone())).or_default().push(syntax.path(of, &types));
        }
    }
    for ((scope, ty), mut bounds) in traits {
        bounds.sort();
        lines.push(conversion(&scope, &ty, &format!("impl {}", bounds.join(" + "))));
    }
    lines.sort();
    lines
}

/// Uses a trait as a caller does, and implements it with all its items and with as few as possible.
fn trait_checks(syntax: Syntax, path: &str, inner: &Value) -> Vec<String> {
    let is_dyn = inner["is_dyn_compatible"] == true;
    let caller = Generics::of(format!("S: {path}{}", if is_dyn { " + ?Sized" } else { "" }));
    let (outside, inside) =
        (Syntax { self_type: "S", ..syntax }, Syntax { self_type: "Self", ..syntax });
    let implies = |ty: &str, bounds: &Value| {
        let bounds = outside.bounds(bounds);
        let scope = Generics::of(format!("S: {path}"));
        (!bounds.is_empty()).then(|| conversion(&scope, ty, &format!("impl Sized + {bounds}")))
    };
    let mut lines = Vec::from_iter(implies("S", &inner["bounds"]));
    lines.extend(is_dyn.then(|| format!("fn f(_: &dyn {path}) {{}}")));

    // The implementor is generic, so it meets the recorded bounds and no others.
    let (mut implementor, mut types) = (Generics::of("T".to_owned()), vec!["T".to_owned()]);
    implementor.predicates.push(format!("Self: {}", inside.bounds(&inner["bounds"])));
    let (mut required, mut all) = (Vec::new(), Vec::new());
    for item in syntax.items(&inner["items"]) {
        let (name, (kind, it)) = (text(&item["name"]), tagged(&item["inner"]));
        let qualified = format!("<S as {path}>::{name}");
        let definition = match kind {
            "assoc_type" => {
                let parameter = format!("T{name}");
                implementor.parameters.push(bounded(&parameter, &inside.bounds(&it["bounds"])));
                types.push(parameter);
                format!("type {name} = T{name};")
            }
            "assoc_const" => format!("const {name}: {} = panic!();", inside.ty(&it["type"])),
            _ => {
                let inputs = list(&it["sig"]["inputs"]).map(|input| {
                    let name = if input[0] == "self" { "self" } else { "_" };
                    format!("{name}: {}", inside.ty(&input[1]))
                });
                let signature = format!("({}){}", join(inputs, ", "), inside.output(&it["sig"]));
                inside.generics(it, Generics::default()).item(&head(item), &signature, "panic!()")
            }
        };
        lines.extend(match kind {
            "assoc_type" => implies(&qualified, &it["bounds"]),
            // The implementation pins a constant's type, and its value is the implementor's.
            "assoc_const" => None,
            _ => Some(member(outside, &qualified, item, caller.clone())),
        });
        if it["has_body"] != true && it["value"].is_null() {
            required.push(definition.clone());
        }
        if !definition.contains(HIDDEN) {
            all.push(definition);
        }
    }
    let types = types.join(", ");
    lines.extend([required, all].map(|items| {
        let block = implementor.item("impl", &format!(" {path} for It<{types}>"), &items.join(" "));
        format!("struct It<{types}>({types}); {block}")
    }));
    lines.dedup();
    lines
}
