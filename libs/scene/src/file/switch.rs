//! A key that holds `true`, `false`, or keys of its own.

use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, DeserializeOwned, Deserializer, MapAccess, Unexpected, Visitor};

pub(super) trait Switched: DeserializeOwned + JsonSchema {
    /// For an error about any other value.
    const EXPECTED: &str;
    /// The words that it takes besides.
    const WORDS: &[&str] = &[];

    fn of_switch(is_on: bool) -> Self;

    fn of_word(_word: &str) -> Option<Self> {
        None
    }
}

pub(super) struct SwitchOr<K>(pub K);

impl<K: Switched> JsonSchema for SwitchOr<K> {
    fn schema_name() -> Cow<'static, str> {
        format!("SwitchOr{}", K::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut forms = vec![json_schema!({ "type": "boolean" }), generator.subschema_for::<K>()];
        forms
            .extend(K::WORDS.first().map(|_| json_schema!({ "type": "string", "enum": K::WORDS })));
        json_schema!({ "anyOf": forms })
    }
}

impl<'de, K: Switched> Deserialize<'de> for SwitchOr<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Forms(PhantomData)).map(Self)
    }
}

struct Forms<K>(PhantomData<K>);

impl<'de, K: Switched> Visitor<'de> for Forms<K> {
    type Value = K;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(K::EXPECTED)
    }

    fn visit_bool<E: de::Error>(self, is_on: bool) -> Result<K, E> {
        Ok(K::of_switch(is_on))
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<K, E> {
        K::of_word(word).ok_or_else(|| E::invalid_type(Unexpected::Str(word), &self))
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<K, A::Error> {
        K::deserialize(de::value::MapAccessDeserializer::new(keys))
    }
}
