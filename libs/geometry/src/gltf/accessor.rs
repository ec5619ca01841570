//! Reads and adds accessors. They are read item by item, as many primitives can share a long one.

use std::collections::HashMap;

use bakehouse_assets::{Error, Result};
use serde_json::{Value, json};

use super::{Gltf, json};

pub(super) const UNSIGNED_SHORT: usize = 5123;
const UNSIGNED_INT: usize = 5125;
const FLOAT: usize = 5126;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
/// Items with no data cost a file nothing, so their number needs a limit.
const MAX_UNBACKED_ITEMS: usize = 1 << 24;

/// What an item of an accessor is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Format {
    /// glTF's code for the type of a component.
    pub component: usize,
    pub is_normalized: bool,
    pub shape: &'static str,
}

impl Format {
    const SHAPES: [(&str, usize); 7] = [
        ("SCALAR", 1),
        ("VEC2", 2),
        ("VEC3", 3),
        ("VEC4", 4),
        ("MAT2", 4),
        ("MAT3", 9),
        ("MAT4", 16),
    ];

    /// From one to four floats.
    pub fn floats(width: usize) -> Self {
        Self { component: FLOAT, is_normalized: false, shape: Self::SHAPES[width - 1].0 }
    }

    fn new(component: &Value, is_normalized: bool, shape: &str) -> Option<Self> {
        let component =
            json::index(component).filter(|it| matches!(it, 5120..=5123 | 5125 | 5126))?;
        let shape = Self::SHAPES.iter().find(|known| known.0 == shape)?.0;
        Some(Self { component, is_normalized, shape })
    }

    pub fn width(self) -> usize {
        Self::SHAPES.iter().find(|known| known.0 == self.shape).map_or(1, |known| known.1)
    }

    pub fn is_integer(self) -> bool {
        self.component != FLOAT && !self.is_normalized
    }

    fn component_bytes(self) -> usize {
        match self.component {
            5120 | 5121 => 1,
            5122 | UNSIGNED_SHORT => 2,
            _ => 4,
        }
    }

    pub fn bytes(self) -> usize {
        self.width() * self.component_bytes()
    }

    /// The component at the start of `bytes`, as it is stored, and what stands for 1.
    fn stored(self, bytes: &[u8]) -> (f64, f64) {
        match self.component {
            5120 => (bytes[0].cast_signed().into(), 127.0),
            5121 => (bytes[0].into(), 255.0),
            5122 => (i16::from_le_bytes(bytes.as_chunks().0[0]).into(), 32767.0),
            UNSIGNED_SHORT => (u16::from_le_bytes(bytes.as_chunks().0[0]).into(), 65535.0),
            UNSIGNED_INT => (u32::from_le_bytes(bytes.as_chunks().0[0]).into(), 1.0),
            _ => (f32::from_le_bytes(bytes.as_chunks().0[0]).into(), 1.0),
        }
    }
}

/// The items of an accessor.
pub struct Accessor<'a> {
    pub count: usize,
    pub(super) format: Format,
    /// Of an item.
    size: usize,
    bytes: &'a [u8],
    stride: usize,
    sparse: HashMap<usize, &'a [u8]>,
}

impl Accessor<'_> {
    pub(super) fn item(&self, index: u32) -> &[u8] {
        let stored = || &self.bytes[index as usize * self.stride..][..self.size];
        self.sparse.get(&(index as usize)).copied().unwrap_or_else(stored)
    }

    /// The first `N` components of an item, which must exist. Any that it lacks are 1, as alpha is.
    pub fn get<const N: usize>(&self, index: u32) -> [f64; N] {
        let mut components = self.item(index).chunks(self.format.component_bytes());
        std::array::from_fn(|_| match components.next().map(|it| self.format.stored(it)) {
            Some((value, one)) if self.format.is_normalized => (value / one).max(-1.0),
            Some((value, _)) => value,
            None => 1.0,
        })
    }
}

impl Gltf<'_> {
    /// The accessor whose index is `reference`.
    pub(super) fn accessor(&self, reference: &Value) -> Result<Accessor<'_>> {
        let accessor = json::index(reference).and_then(|index| self.list("accessors").get(index));
        accessor.and_then(|accessor| self.read_accessor(accessor)).ok_or_else(|| {
            Error::new(format!("accessor {reference} is missing, or does not fit its buffer view"))
        })
    }

    fn read_accessor(&self, accessor: &Value) -> Option<Accessor<'_>> {
        let (is_normalized, shape) = (accessor["normalized"] == true, accessor["type"].as_str()?);
        let format = Format::new(&accessor["componentType"], is_normalized, shape)?;
        let (count, size) = (json::index(&accessor["count"])?, format.bytes());
        let (bytes, stride) = match accessor.get("bufferView") {
            Some(_) => self.items(accessor, count, size)?,
            None => (count <= MAX_UNBACKED_ITEMS).then_some((&[0; 64][..], 0))?,
        };
        let mut sparse = HashMap::new();
        if let Some(changes) = accessor.get("sparse") {
            let count = json::index(&changes["count"])?;
            let place = Format::new(&changes["indices"]["componentType"], false, "SCALAR")?;
            let (places, place_stride) = self.items(&changes["indices"], count, place.bytes())?;
            let (values, value_stride) = self.items(&changes["values"], count, size)?;
            let places = places.chunks(place_stride).map(|it| place.stored(it).0 as usize);
            sparse.extend(places.zip(values.chunks(value_stride).map(|it| &it[..size])));
        }
        Some(Accessor { count, format, size, bytes, stride, sparse })
    }

    /// The bytes of `count` items in the view that `owner` names, and their stride.
    fn items(&self, owner: &Value, count: usize, size: usize) -> Option<(&[u8], usize)> {
        let view = json::index(&owner["bufferView"])?;
        let stride = json::index(&self.document["bufferViews"][view]["byteStride"]);
        let stride = Some(stride.filter(|&it| it > 0).unwrap_or(size)).filter(|&it| it >= size)?;
        let length = match count.checked_sub(1) {
            Some(last) => last.checked_mul(stride)?.checked_add(size)?,
            None => 0,
        };
        let start = json::index(&owner["byteOffset"]).unwrap_or(0);
        Some((self.views.get(view)?.get(start..)?.get(..length)?, stride))
    }

    /// Adds the accessor of an attribute. Each item in `bytes` is padded to a multiple of four.
    pub(super) fn add_attribute(&mut self, name: &str, format: Format, bytes: Vec<u8>) -> usize {
        let stride = format.bytes().next_multiple_of(4);
        let mut accessor = json!({
            "componentType": format.component, "count": bytes.len() / stride, "type": format.shape,
        });
        if format.is_normalized {
            accessor["normalized"] = true.into();
        }
        if name == "POSITION" {
            let bound = |pick: fn(f64, f64) -> f64| {
                let of_axis = |axis: usize| {
                    let items = bytes.chunks(stride);
                    let values =
                        items.map(|it| format.stored(&it[axis * format.component_bytes()..]).0);
                    values.filter(|it| it.is_finite()).reduce(pick).unwrap_or(0.0)
                };
                Vec::from_iter((0..format.width()).map(of_axis))
            };
            (accessor["min"], accessor["max"]) = (bound(f64::min).into(), bound(f64::max).into());
        }
        let mut view = json!({ "target": ARRAY_BUFFER });
        if stride != format.bytes() {
            view["byteStride"] = stride.into();
        }
        accessor["bufferView"] = self.add_view(bytes, view).into();
        self.push("accessors", accessor)
    }

    pub(super) fn add_indices(&mut self, corners: &[u32], vertices: usize) -> usize {
        // The largest index of a type is reserved.
        let (component, bytes) = match vertices <= usize::from(u16::MAX) {
            true => {
                (UNSIGNED_SHORT, corners.iter().flat_map(|&it| (it as u16).to_le_bytes()).collect())
            }
            false => (UNSIGNED_INT, corners.iter().flat_map(|it| it.to_le_bytes()).collect()),
        };
        let view = self.add_view(bytes, json!({ "target": ELEMENT_ARRAY_BUFFER }));
        let accessor = json!({
            "componentType": component, "count": corners.len(), "type": "SCALAR", "bufferView": view,
        });
        self.push("accessors", accessor)
    }
}
