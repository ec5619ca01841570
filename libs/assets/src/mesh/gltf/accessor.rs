//! Reads glTF accessors: interleaved, quantized or sparse.

use super::buffers::Buffers;
use super::document::{Accessor, item};
use crate::mesh::limits::MAX_UNBACKED_ITEMS;
use crate::{Error, Result, memory};

/// The number of components in an item of the accessor.
pub fn width(accessor: &Accessor) -> usize {
    match accessor.shape.as_str() {
        "SCALAR" => 1,
        "VEC2" => 2,
        "VEC3" => 3,
        "VEC4" => 4,
        "MAT4" => 16,
        _ => 0,
    }
}

/// The items of an accessor, which must have `N` components, each passed through `convert`.
pub fn read<const N: usize, T: Clone>(
    buffers: &Buffers,
    index: usize,
    convert: impl Fn([f64; N]) -> T,
) -> Result<Vec<T>> {
    let accessor = item(&buffers.document.accessors, index, "accessor")?;
    let fault = |cause: &str| Error::new(format!("accessor {index} {cause}"));
    if width(accessor) != N {
        return Err(fault(&format!("is a {}, where {N} components are needed", accessor.shape)));
    }
    let layout = |code, width| {
        let component = Component::with_code(code);
        let component = component.ok_or_else(|| fault(&format!("has the unknown type {code}")))?;
        Ok::<_, Error>((component, width * component.bytes()))
    };
    let items = |view: usize, offset: usize, count: usize, size: usize| {
        let bytes = buffers.view(view)?;
        let stride = buffers.document.buffer_views[view].byte_stride;
        let stride = stride.filter(|&stride| stride > 0).unwrap_or(size);
        if stride < size {
            return Err(fault("has items that overlap"));
        }
        // Nothing is taken from a saturated number, which would make it look small again.
        let end_of = |last: usize| last.saturating_mul(stride).saturating_add(size);
        let needed = count.checked_sub(1).map_or(0, end_of);
        let bytes = bytes.get(offset..).and_then(|rest| rest.get(..needed));
        Ok(bytes.ok_or_else(|| fault("runs past the end of its buffer view"))?.chunks(stride))
    };
    let (component, size) = layout(accessor.component_type, N)?;
    let decode = |bytes: &[u8]| convert(component.decode(bytes, accessor.normalized));

    let stored = match accessor.buffer_view {
        Some(view) => Some(items(view, accessor.byte_offset, accessor.count, size)?),
        None if accessor.count <= MAX_UNBACKED_ITEMS => None,
        None => {
            let limit = format!("the limit of {MAX_UNBACKED_ITEMS} items");
            return Err(fault(&format!("has no data and more than {limit}")));
        }
    };
    memory::check(accessor.count.saturating_mul(size_of::<T>()), "an accessor")?;
    let mut values: Vec<T> = match stored {
        Some(stored) => stored.map(decode).collect(),
        None => vec![convert([0.0; N]); accessor.count],
    };
    if let Some(sparse) = &accessor.sparse {
        let (places, changed) = (&sparse.indices, &sparse.values);
        let (place_type, place_size) = layout(places.component_type, 1)?;
        let places = items(places.buffer_view, places.byte_offset, sparse.count, place_size)?;
        let changed = items(changed.buffer_view, changed.byte_offset, sparse.count, size)?;
        for (place, bytes) in places.zip(changed) {
            let [place] = place_type.decode(place, false);
            let value = values.get_mut(place as usize);
            *value.ok_or_else(|| fault("has a sparse index past its end"))? = decode(bytes);
        }
    }
    Ok(values)
}

/// The first two components of each item. Some exporters write a third.
pub fn read_uvs(buffers: &Buffers, index: usize) -> Result<Vec<[f32; 2]>> {
    match width(item(&buffers.document.accessors, index, "accessor")?) {
        3 => read(buffers, index, |[u, v, _]| [u as f32, v as f32]),
        4 => read(buffers, index, |[u, v, _, _]| [u as f32, v as f32]),
        _ => read(buffers, index, |[u, v]| [u as f32, v as f32]),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Component {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl Component {
    pub fn with_code(code: u32) -> Option<Self> {
        match code {
            5120 => Some(Self::I8),
            5121 => Some(Self::U8),
            5122 => Some(Self::I16),
            5123 => Some(Self::U16),
            5125 => Some(Self::U32),
            5126 => Some(Self::F32),
            _ => None,
        }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// What stands for 1 in a normalized accessor.
    pub fn full(self) -> f64 {
        match self {
            Self::I8 => 127.0,
            Self::U8 => 255.0,
            Self::I16 => 32767.0,
            Self::U16 => 65535.0,
            Self::U32 | Self::F32 => 1.0,
        }
    }

    /// Writes one component, which takes all of `bytes`.
    pub fn encode(self, value: f64, bytes: &mut [u8]) {
        match self {
            Self::I8 => bytes.copy_from_slice(&(value.round() as i8).to_le_bytes()),
            Self::U8 => bytes.copy_from_slice(&(value.round() as u8).to_le_bytes()),
            Self::I16 => bytes.copy_from_slice(&(value.round() as i16).to_le_bytes()),
            Self::U16 => bytes.copy_from_slice(&(value.round() as u16).to_le_bytes()),
            Self::U32 => bytes.copy_from_slice(&(value.round() as u32).to_le_bytes()),
            Self::F32 => bytes.copy_from_slice(&(value as f32).to_le_bytes()),
        }
    }

    /// The item at the start of `bytes`.
    #[inline]
    fn decode<const N: usize>(self, bytes: &[u8], is_normalized: bool) -> [f64; N] {
        let scaled = |value: f64| match is_normalized {
            true => (value / self.full()).max(-1.0),
            false => value,
        };
        std::array::from_fn(|index| match self {
            Self::I8 => scaled(bytes[index].cast_signed().into()),
            Self::U8 => scaled(bytes[index].into()),
            Self::I16 => scaled(i16::from_le_bytes(bytes.as_chunks().0[index]).into()),
            Self::U16 => scaled(u16::from_le_bytes(bytes.as_chunks().0[index]).into()),
            Self::U32 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::F32 => f32::from_le_bytes(bytes.as_chunks().0[index]).into(),
        })
    }
}
