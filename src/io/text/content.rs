//! What a file holds, by its first bytes and never by its name.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};

/// Past its first 64 MiB, gzip may unpack to this many times its size. Real tables reach 30.
const MOST_GROWTH: u64 = 200;
const FREE_BYTES: u64 = 64 << 20;
/// An archive must be held whole if it comes through a pipe.
const LARGEST_PIPED: u64 = 4 << 30;

const FOREIGN: [(&[u8], &str); 9] = [
    (b"\xD0\xCF\x11\xE0", "an Excel workbook; save it as CSV"),
    (b"\x93NUMPY", "one NumPy array; save both with `numpy.savez(name, P=P, R=R)`"),
    (b"PAR1", "a Parquet file; save it as CSV"),
    (b"BZh", "compressed by bzip2; unpack it, or use gzip"),
    (b"\xFD7zXZ", "compressed by xz; unpack it, or use gzip"),
    (b"\x28\xB5\x2F\xFD", "compressed by zstd; unpack it, or use gzip"),
    (b"\x1F\x8B", "compressed twice; unpack it once"),
    (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
];

pub(in crate::io) trait Seekable: Read + Seek {}

impl<X: Read + Seek> Seekable for X {}

pub(in crate::io) enum Content {
    /// UTF-8, or an encoding that agrees with it on ASCII.
    Text(Box<dyn Read>),
    Zip(Box<dyn Seekable>),
}

impl Content {
    pub(in crate::io) fn open(path: &Path, encoding: Option<&'static Encoding>) -> Result<Self> {
        let piped = path == Path::new("-");
        let (mut start, mut bytes) =
            peek(if piped { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })?;
        let packed = start.starts_with(b"\x1F\x8B");
        if packed {
            (start, bytes) = peek(Box::new(Unpacked::of(bytes)))?;
        }
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
            if !piped && !packed && path.is_file() {
                return Ok(Self::Zip(Box::new(io::BufReader::new(File::open(path)?))));
            }
            let mut whole = Vec::new();
            return match bytes.take(LARGEST_PIPED).read_to_end(&mut whole)? as u64 {
                LARGEST_PIPED => {
                    Err(Error::unsupported("an archive of 4 GiB or more must be a plain file"))
                }
                _ => Ok(Self::Zip(Box::new(Cursor::new(whole)))),
            };
        }
        if let Some((_, what)) = FOREIGN.iter().find(|entry| start.starts_with(entry.0)) {
            return Err(Error::format(format!("this is {what}")));
        }
        let marked = Encoding::for_bom(&start).map(|found| found.0);
        let encoding = marked.or(encoding).or_else(|| bare_utf16(&start));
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

/// The first bytes, and a reader that still has them.
fn peek(mut bytes: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(128).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// In UTF-16 with no mark, every second byte of a header is 0.
fn bare_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero = |first: usize| {
        4 * start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    match [0, 1].map(mostly_zero) {
        [false, true] => Some(UTF_16LE),
        [true, false] => Some(UTF_16BE),
        _ => None,
    }
}

struct Counted(Box<dyn Read>, Rc<Cell<u64>>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.update(|total| total + count as u64))
    }
}

/// A gzip stream that stops once it has grown beyond reason.
struct Unpacked {
    decoder: MultiGzDecoder<Counted>,
    taken: Rc<Cell<u64>>,
    given: u64,
}

impl Unpacked {
    fn of(bytes: Box<dyn Read>) -> Self {
        let taken = Rc::<Cell<u64>>::default();
        Self { decoder: MultiGzDecoder::new(Counted(bytes, taken.clone())), taken, given: 0 }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|cause| {
            io::Error::new(cause.kind(), format!("the gzip data is damaged or cut short: {cause}"))
        })?;
        self.given += count as u64;
        match self.given <= FREE_BYTES + MOST_GROWTH * self.taken.get() {
            true => Ok(count),
            false => Err(io::Error::other(format!(
                "it unpacks to over {MOST_GROWTH} times its size; if that is right, unpack it first"
            ))),
        }
    }
}
