//! Undoing gzip compression.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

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
pub(super) struct Unpacker<R> {
    /// The current member of the stream. It is `None` only while the next is begun.
    member: Option<GzDecoder<BufReader<Counted<R>>>>,
    unpacked: u64,
}

impl<R: Read> Unpacker<R> {
    pub(super) fn new(packed: R) -> Self {
        Self {
            member: Some(GzDecoder::new(BufReader::with_capacity(1 << 15, Counted(packed, 0)))),
            unpacked: 0,
        }
    }

    /// Reads on through the members. Zeros may follow one, as they pad a block on tape.
    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(buffer)?;
            if count > 0 || member.get_mut().fill_buf()?.is_empty() {
                return Ok(count);
            }
            match member.get_ref().buffer().iter().take_while(|&&byte| byte == 0).count() {
                0 => self.member = self.member.take().map(|it| GzDecoder::new(it.into_inner())),
                zeros => member.get_mut().consume(zeros),
            }
        }
        Ok(0)
    }
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.unpack(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the gzip file is truncated"),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                io::Error::other(format!("the gzip file is damaged ({error})"))
            }
            _ => error,
        })?;
        self.unpacked += count as u64;
        let packed = self.member.as_ref().map_or(0, |it| it.get_ref().get_ref().1);
        if self.unpacked > limits::GZIP_ALLOWANCE.max(limits::GZIP_RATIO * packed) {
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
    let mut unpacked = BufReader::with_capacity(1 << 18, Unpacker::new(File::open(path)?));
    io::copy(&mut unpacked, &mut io::sink()).map(drop)
}
