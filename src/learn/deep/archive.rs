//! A safetensors file with a versioned JSON header and a checksum. `docs/formats.md` describes it.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use bytemuck::Pod;
use safetensors::tensor::{Metadata, TensorView};
use safetensors::{Dtype, SafeTensors};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::atomic::write_whole;
use crate::error::{Error, Result};

const LATEST_VERSION: u32 = 2;
/// The only key of the metadata, because several keys would be written in no fixed order.
const KEY: &str = "r2mdp";
const CHECKSUM: &str = "crc32";

pub(crate) trait Element: Pod {
    const DTYPE: Dtype;
}

macro_rules! elements {
    ($($type:ty: $dtype:ident),*) => {$(
        impl Element for $type {
            const DTYPE: Dtype = Dtype::$dtype;
        }
    )*};
}

elements!(u8: U8, u32: U32, f32: F32, f64: F64);

#[derive(Serialize, Deserialize)]
struct Envelope<Content> {
    kind: String,
    version: u32,
    content: Content,
}

/// Named tensors, each with its type, its shape and its little-endian bytes.
#[derive(Default)]
pub(crate) struct Archive(BTreeMap<String, (Dtype, Vec<usize>, Vec<u8>)>);

impl Archive {
    pub(crate) fn put<X: Element>(&mut self, name: &str, shape: &[usize], entries: &[X]) {
        let mut bytes = bytemuck::cast_slice(entries).to_vec();
        swap_if_big_endian::<X>(&mut bytes);
        self.0.insert(name.to_owned(), (X::DTYPE, shape.to_vec(), bytes));
    }

    pub(crate) fn get<X: Element>(&self, name: &str, shape: &[usize]) -> Result<Vec<X>> {
        let found = self.0.get(name).filter(|found| found.0 == X::DTYPE && found.1 == shape);
        let missing =
            || damaged(format!("it has no {} tensor `{name}` of shape {shape:?}", X::DTYPE));
        let bytes = &found.ok_or_else(missing)?.2;
        let mut entries = vec![X::zeroed(); bytes.len() / size_of::<X>()];
        bytemuck::cast_slice_mut(&mut entries).copy_from_slice(bytes);
        swap_if_big_endian::<X>(bytemuck::cast_slice_mut(&mut entries));
        Ok(entries)
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The length of a tensor's first axis, or 0 if there is none.
    pub(crate) fn rows(&self, name: &str) -> usize {
        self.0.get(name).and_then(|found| found.1.first().copied()).unwrap_or(0)
    }

    /// Reads a tensor with one axis, of any length.
    pub(crate) fn list<X: Element>(&self, name: &str) -> Result<Vec<X>> {
        self.get(name, &[self.rows(name)])
    }

    pub(crate) fn write(
        mut self,
        path: &Path,
        (kind, version): (&str, u32),
        content: impl Serialize,
    ) -> Result<()> {
        let unwritable = |cause: &dyn Display| Error::format(cause.to_string()).in_file(path);
        self.put(CHECKSUM, &[4], &[0u8; 4]);
        let envelope = Envelope { kind: kind.to_owned(), version, content };
        let header = serde_json::to_string(&envelope).map_err(|cause| unwritable(&cause))?;
        let views = self.0.iter().map(|(name, (dtype, shape, bytes))| {
            TensorView::new(*dtype, shape.clone(), bytes).map(|view| (name, view))
        });
        let metadata = Some(HashMap::from([(KEY.to_owned(), header)]));
        let mut bytes = (views.collect::<Result<Vec<_>, _>>())
            .and_then(|views| safetensors::serialize(views, metadata))
            .map_err(|cause| unwritable(&cause))?;
        let (_, checksum_range) = parse(&bytes)?;
        let sum = checksum(&bytes, &checksum_range);
        bytes[checksum_range].copy_from_slice(&sum);
        write_whole(path, |out| out.write_all(&bytes))
    }

    /// Reads and verifies a file of this `kind`. The caller must add the file's name to any error.
    pub(crate) fn read<Content: DeserializeOwned>(
        path: &Path,
        kind: &str,
    ) -> Result<(Self, Content)> {
        if !std::fs::metadata(path)?.is_file() {
            return Err(Error::format("it is not a file"));
        }
        let bytes = std::fs::read(path)?;
        let (metadata, checksum_range) = parse(&bytes)?;
        if bytes[checksum_range.clone()] != checksum(&bytes, &checksum_range) {
            return Err(damaged("its checksum does not match"));
        }
        let header =
            metadata.metadata().as_ref().and_then(|all| all.get(KEY)).ok_or_else(foreign_file)?;
        let envelope: Envelope<serde_json::Value> =
            serde_json::from_str(header).map_err(damaged)?;
        if envelope.kind != kind {
            return Err(Error::mismatch(format!("its kind is `{}`, not `{kind}`", envelope.kind)));
        }
        if !(1..=LATEST_VERSION).contains(&envelope.version) {
            return Err(Error::unsupported(format!(
                "its format is version {}, and this r2mdp reads versions 1 to {LATEST_VERSION}: update r2mdp",
                envelope.version
            )));
        }
        let tensors = SafeTensors::deserialize(&bytes).map_err(damaged)?.tensors().into_iter();
        let owned = |view: TensorView| (view.dtype(), view.shape().to_vec(), view.data().to_vec());
        let archive = Self(tensors.map(|(name, view)| (name, owned(view))).collect());
        Ok((archive, serde_json::from_value(envelope.content).map_err(damaged)?))
    }
}

pub(crate) fn damaged(how: impl Display) -> Error {
    Error::format(format!("the file is damaged: {how}"))
}

fn foreign_file() -> Error {
    Error::format("the file is damaged, or is a safetensors file that r2mdp did not write")
}

/// The file's metadata, and where its checksum is.
fn parse(bytes: &[u8]) -> Result<(Metadata, Range<usize>)> {
    let (header, metadata) = SafeTensors::read_metadata(bytes).map_err(|cause| {
        Error::format(format!("the file is damaged, cut short, or not safetensors: {cause}"))
    })?;
    let (start, end) = metadata.info(CHECKSUM).ok_or_else(foreign_file)?.data_offsets;
    let data = size_of::<u64>() + header;
    Ok((metadata, data + start..data + end))
}

/// The CRC-32 of every byte except those that hold the checksum itself.
fn checksum(bytes: &[u8], checksum_range: &Range<usize>) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&bytes[..checksum_range.start]);
    hasher.update(&bytes[checksum_range.end..]);
    hasher.finalize().to_le_bytes()
}

fn swap_if_big_endian<X>(bytes: &mut [u8]) {
    if cfg!(target_endian = "big") {
        bytes.chunks_exact_mut(size_of::<X>()).for_each(<[u8]>::reverse);
    }
}
