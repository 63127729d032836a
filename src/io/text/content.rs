//! Detecting a file's format, compression and encoding from its first bytes, never from its name.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use crate::error::{Error, Result};

/// A guard against decompression bombs: beyond `BASE_BYTES`, packed data may expand to this many
/// times its size. Real tables expand about 30 times at most.
const MAX_COMPRESSION_RATIO: u64 = 200;
const BASE_BYTES: u64 = 64 << 20;
/// The limit for a ZIP archive that comes through a pipe, and so must be held in memory.
const MAX_PIPED_BYTES: u64 = 4 << 30;

/// The most memory, in KiB, that xz data may ask for. Its highest usual setting needs 65 MiB.
const MAX_XZ_MEMORY: u32 = 1 << 20;
const GZIP: &[u8] = b"\x1F\x8B";
const XZ: &[u8] = b"\xFD7zXZ";

/// The magic bytes of formats that cannot be read, each with what to tell the user.
const UNSUPPORTED_FORMATS: [(&[u8], &str); 10] = [
    (
        b"MATLAB 5.0 MAT",
        "a MATLAB file; load it with `scipy.io.loadmat`, and save it with `numpy.savez`",
    ),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook; save it as CSV"),
    (b"\x93NUMPY", "one NumPy array; save both with `numpy.savez(name, P=P, R=R)`"),
    (b"PAR1", "a Parquet file; save it as CSV"),
    (b"BZh", "compressed by bzip2; unpack it, or use gzip or xz"),
    (XZ, "compressed twice; unpack it once"),
    (b"\x28\xB5\x2F\xFD", "compressed by zstd; unpack it, or use gzip or xz"),
    (GZIP, "compressed twice; unpack it once"),
    (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
];

pub(in crate::io) trait Seekable: Read + Seek {}

impl<X: Read + Seek> Seekable for X {}

pub(in crate::io) enum Content {
    /// UTF-8, or an encoding that agrees with it on ASCII.
    Text(Box<dyn Read>),
    Zip(Box<dyn Seekable>),
    Tar(Box<dyn Read>),
}

impl Content {
    pub(in crate::io) fn open(path: &Path, encoding: Option<&'static Encoding>) -> Result<Self> {
        let piped = path == Path::new("-");
        let (mut start, mut bytes) =
            peek(if piped { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })?;
        let is_packed = start.starts_with(GZIP) || start.starts_with(XZ);
        if is_packed {
            (start, bytes) = peek(Box::new(LimitedDecoder::new(bytes, start.starts_with(XZ))))?;
        }
        if start.get(257..262) == Some(b"ustar") && start[..100].contains(&0) {
            return Ok(Self::Tar(bytes));
        }
        // The other formats show in fewer bytes.
        start.truncate(128);
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
            if !piped && !is_packed && path.is_file() {
                return Ok(Self::Zip(Box::new(io::BufReader::new(File::open(path)?))));
            }
            let mut whole = Vec::new();
            return match bytes.take(MAX_PIPED_BYTES).read_to_end(&mut whole)? as u64 {
                MAX_PIPED_BYTES => {
                    Err(Error::unsupported("an archive of 4 GiB or more must be a plain file"))
                }
                _ => Ok(Self::Zip(Box::new(Cursor::new(whole)))),
            };
        }
        if let Some((_, what)) = UNSUPPORTED_FORMATS.iter().find(|entry| start.starts_with(entry.0))
        {
            return Err(Error::format(format!("this is {what}")));
        }
        let from_bom = Encoding::for_bom(&start).map(|found| found.0);
        let encoding = from_bom.or(encoding).or_else(|| utf16_without_bom(&start));
        if encoding.is_none() && start.contains(&0) {
            return Err(Error::format("this is not text; save it as CSV"));
        }
        Ok(Self::Text(match encoding {
            None => bytes,
            encoding => Box::new(
                DecodeReaderBytesBuilder::new().encoding(encoding).bom_override(true).build(bytes),
            ),
        }))
    }
}

/// Returns the first bytes, and a reader that still starts with them.
fn peek(mut bytes: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(512).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// Detects UTF-16 that has no byte-order mark: every second byte of an ASCII header is then 0.
fn utf16_without_bom(start: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero = |first: usize| {
        4 * start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    match [0, 1].map(mostly_zero) {
        [false, true] => Some(UTF_16LE),
        [true, false] => Some(UTF_16BE),
        _ => None,
    }
}

struct CountingReader(Box<dyn Read>, Rc<Cell<u64>>);

impl Read for CountingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.update(|total| total + count as u64))
    }
}

/// A gzip or xz decoder that fails once its output exceeds [`MAX_COMPRESSION_RATIO`].
struct LimitedDecoder {
    decoder: Box<dyn Read>,
    bytes_in: Rc<Cell<u64>>,
    bytes_out: u64,
}

impl LimitedDecoder {
    fn new(bytes: Box<dyn Read>, is_xz: bool) -> Self {
        let bytes_in = Rc::<Cell<u64>>::default();
        let bytes = CountingReader(bytes, bytes_in.clone());
        Self {
            decoder: match is_xz {
                true => Box::new(XzReader::new_mem_limit(
                    io::BufReader::new(bytes),
                    true,
                    MAX_XZ_MEMORY,
                )),
                false => Box::new(MultiGzDecoder::new(bytes)),
            },
            bytes_in,
            bytes_out: 0,
        }
    }
}

impl Read for LimitedDecoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|cause| {
            io::Error::new(
                cause.kind(),
                format!("the packed data is damaged or cut short: {cause}"),
            )
        })?;
        self.bytes_out += count as u64;
        match self.bytes_out <= BASE_BYTES + MAX_COMPRESSION_RATIO * self.bytes_in.get() {
            true => Ok(count),
            false => Err(io::Error::other(format!(
                "it unpacks to over {MAX_COMPRESSION_RATIO} times its size; if that is right, unpack it first"
            ))),
        }
    }
}
