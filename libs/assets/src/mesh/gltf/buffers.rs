//! The bytes behind a glTF document: GLB chunks, data URIs and files.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;

use super::document::{self, Document, item};
use crate::mesh::images;
use crate::{Error, Files, Result, text};

/// The JSON of a file, and the binary chunk if it is a GLB with one.
pub fn split(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes, None));
    }
    let cut_short = || Error::new("the file is cut short");
    let number = |at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(cut_short)?;
        Ok::<_, Error>(u32::from_le_bytes(*word) as usize)
    };
    match number(4)? {
        2 => {}
        version => return Err(document::other_version(version)),
    }
    let (mut at, end) = (12, number(8)?);
    let (mut json, mut binary) = (None, None);
    while at + 8 <= end {
        let length = number(at)?;
        let chunk =
            bytes.get(at + 8..).and_then(|rest| rest.get(..length)).ok_or_else(cut_short)?;
        match &bytes[at + 4..at + 8] {
            b"JSON" => json = json.or(Some(chunk)),
            b"BIN\0" => binary = binary.or(Some(chunk)),
            _ => {}
        }
        at += 8 + length;
    }
    Ok((json.ok_or_else(|| Error::new("the GLB has no JSON chunk"))?, binary))
}

/// A document's buffers and compressed views, each read when it is first needed.
pub struct Buffers<'a> {
    pub document: &'a Document,
    binary: Option<&'a [u8]>,
    path: &'a Path,
    files: &'a dyn Files,
    loaded: Vec<OnceCell<Cow<'a, [u8]>>>,
    unpacked: Vec<OnceCell<Vec<u8>>>,
}

impl<'a> Buffers<'a> {
    pub fn new(
        document: &'a Document,
        binary: Option<&'a [u8]>,
        path: &'a Path,
        files: &'a dyn Files,
    ) -> Self {
        Self {
            document,
            binary,
            path,
            files,
            loaded: vec![OnceCell::new(); document.buffers.len()],
            unpacked: vec![OnceCell::new(); document.buffer_views.len()],
        }
    }

    /// With the bytes of some views, by their indices, given.
    pub fn with_views(mut self, views: Vec<(usize, Vec<u8>)>) -> Self {
        views.into_iter().for_each(|(index, bytes)| self.unpacked[index] = bytes.into());
        self
    }

    /// The bytes of a buffer view. A compressed one is unpacked, and its fallback is never read.
    pub fn view(&self, index: usize) -> Result<&[u8]> {
        let view = item(&self.document.buffer_views, index, "buffer view")?;
        if let Some(bytes) = self.unpacked[index].get() {
            return Ok(bytes);
        }
        let Some(meshopt) = &view.extensions.meshopt else {
            return self.stored(index, view.buffer, view.byte_offset, view.byte_length);
        };
        let packed =
            self.stored(index, meshopt.buffer, meshopt.byte_offset, meshopt.byte_length)?;
        let bytes = meshopt.unpack(packed, view.byte_length).map_err(|error| {
            Error::new(format!("meshopt-compressed buffer view {index}: {}", error.cause()))
        })?;
        Ok(self.unpacked[index].get_or_init(|| bytes))
    }

    /// The part of buffer `number` that holds a view.
    fn stored(&self, view: usize, number: usize, offset: usize, length: usize) -> Result<&[u8]> {
        let cell = item(&self.loaded, number, "buffer")?;
        let buffer = match cell.get() {
            Some(buffer) => buffer,
            None => self.load(number).map(|buffer| cell.get_or_init(|| buffer))?,
        };
        buffer.get(offset..).and_then(|rest| rest.get(..length)).ok_or_else(|| {
            let length = buffer.len();
            Error::new(format!(
                "buffer view {view} runs past the end of buffer {number}, which has {length} bytes"
            ))
        })
    }

    fn load(&self, index: usize) -> Result<Cow<'a, [u8]>> {
        let Some(uri) = &self.document.buffers[index].uri else {
            let binary = self.binary.filter(|_| index == 0).map(Cow::Borrowed);
            return binary.ok_or_else(|| Error::new(format!("buffer {index} has no data")));
        };
        if let Some(data) = data_uri(uri) {
            return data.map(Cow::Owned);
        }
        for spelling in spellings(uri) {
            if let Some(found) = images::find(&spelling, self.path, self.path, self.files)? {
                return self.files.read(&found.path).map(Cow::Owned);
            }
        }
        Err(Error::new(format!("the buffer `{uri}` is missing")))
    }
}

/// The content of a URI, if it holds its own.
pub fn data_uri(uri: &str) -> Option<Result<Vec<u8>>> {
    let (kind, data) = uri.strip_prefix("data:")?.split_once(',')?;
    if !kind.ends_with(";base64") {
        return Some(Ok(unescaped(data)));
    }
    let decoded = STANDARD_PAD_INDIFFERENT.decode(data).or_else(|_| {
        let mut data = unescaped(data);
        data.retain(|byte| !byte.is_ascii_whitespace());
        STANDARD_PAD_INDIFFERENT.decode(data)
    });
    Some(decoded.map_err(|_| Error::new("a data URI is not valid base64")))
}

/// The file names that a URI may stand for: many exporters do not escape a `%`.
pub fn spellings(uri: &str) -> Vec<String> {
    let mut names = vec![text::decode_line(&unescaped(uri)).into_owned(), uri.to_owned()];
    names.dedup();
    names
}

fn unescaped(uri: &str) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    let (mut bytes, mut rest) = (Vec::new(), uri.as_bytes());
    while let [first, after @ ..] = rest {
        if let [b'%', high, low, after @ ..] = rest
            && let (Some(high), Some(low)) = (digit(high), digit(low))
        {
            bytes.push(high << 4 | low);
            rest = after;
        } else {
            bytes.push(*first);
            rest = after;
        }
    }
    bytes
}
