//! Undoing gzip compression.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::limits;

pub(super) const MAGIC: &[u8] = b"\x1f\x8b";

/// A reader that counts its bytes.
struct Counted<R>(R, u64);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1 += count as u64)
    }
}

/// The unpacked bytes of a stream. It fails if they are out of all proportion to the packed ones.
pub(super) struct Unpacker<R>(Counted<MultiGzDecoder<Counted<R>>>);

impl<R: Read> Unpacker<R> {
    pub(super) fn new(packed: R) -> Self {
        Self(Counted(MultiGzDecoder::new(Counted(packed, 0)), 0))
    }
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the gzip file is truncated"),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                io::Error::other(format!("the gzip file is damaged ({error})"))
            }
            _ => error,
        })?;
        let (unpacked, packed) = (self.0.1, self.0.0.get_ref().1);
        if unpacked > limits::GZIP_ALLOWANCE.max(limits::GZIP_RATIO * packed) {
            return Err(io::Error::other(format!(
                "it unpacks to more than the limit of {} times its size; if that is right, pipe it in, as in `gzip -dc FILE | cpreg run - ...`",
                limits::GZIP_RATIO
            )));
        }
        Ok(count)
    }
}

/// Unpacks a file once to no purpose but its checksum, so that no damaged row is learned.
pub(super) fn check(path: &Path) -> io::Result<()> {
    let mut unpacked = io::BufReader::with_capacity(1 << 18, Unpacker::new(File::open(path)?));
    io::copy(&mut unpacked, &mut io::sink()).map(drop)
}
