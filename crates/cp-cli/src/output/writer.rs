//! Spelling out numbers and writing on another thread. It takes longer than a Gauss step.

use std::io::{self, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;

use crate::signals;

/// A draft is sent once it takes about this many bytes.
const FULL: usize = 1 << 17;

/// No more drafts than this wait to be written.
const QUEUE: usize = 4;

/// Bytes that UTF-8 never has. In a draft they stand for a number, and for a comma and a number.
const NUMBER: u8 = 0xfe;
const CELL: u8 = 0xff;

/// Text whose numbers are yet to be spelled out.
#[derive(Debug, Default)]
pub(super) struct Draft {
    text: Vec<u8>,
    numbers: Vec<f64>,
}

impl Draft {
    #[inline]
    pub(super) fn text(&mut self, parts: &[&str]) {
        parts.iter().for_each(|part| self.text.extend_from_slice(part.as_bytes()));
    }

    /// Adds a number, which will read back to the same double.
    #[inline]
    pub(super) fn number(&mut self, value: f64) {
        self.text.push(NUMBER);
        self.numbers.push(value);
    }

    /// Adds a comma, and then a number if there is one.
    #[inline]
    pub(super) fn cell(&mut self, value: Option<f64>) {
        self.text.push(if value.is_some() { CELL } else { b',' });
        if let Some(value) = value {
            self.numbers.push(value);
        }
    }

    #[inline]
    fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.numbers[..])
    }

    /// Moves the finished text to `bytes`.
    fn spell_out(&mut self, bytes: &mut Vec<u8>) {
        // Numbers are copied a group after they are spelled, so the copy need not wait for a store.
        const GROUP: usize = 16;
        let (mut spaces, mut text) = (<[zmij::Buffer; GROUP]>::default(), self.text.iter());
        for group in self.numbers.chunks(GROUP) {
            let mut spelled = [""; GROUP];
            for ((digits, space), &value) in spelled.iter_mut().zip(&mut spaces).zip(group) {
                *digits = space.format(value);
            }
            for digits in &spelled[..group.len()] {
                for &byte in &mut text {
                    match byte {
                        NUMBER => break,
                        CELL => {
                            bytes.push(b',');
                            break;
                        }
                        _ => bytes.push(byte),
                    }
                }
                append(bytes, digits.as_bytes());
            }
        }
        bytes.extend_from_slice(text.as_slice());
        self.text.clear();
        self.numbers.clear();
    }
}

/// Most numbers are covered by two overlapping copies of fixed sizes, which need no call.
#[inline(always)]
fn append(bytes: &mut Vec<u8>, digits: &[u8]) {
    match (digits.first_chunk::<16>(), digits.last_chunk::<8>()) {
        (Some(head), Some(tail)) if digits.len() <= 24 => {
            let end = bytes.len() + digits.len();
            bytes.extend_from_slice(head);
            bytes.truncate(end - tail.len());
            bytes.extend_from_slice(tail);
        }
        _ => bytes.extend_from_slice(digits),
    }
}

/// A failure to write is reported once, by a later call, and nothing is written after it.
pub(super) struct Writer {
    pub(super) draft: Draft,
    drafts: Sender<Draft>,
    /// Each draft comes back empty, for reuse.
    written: Receiver<io::Result<Draft>>,
    waiting: usize,
    has_failed: bool,
    /// Whether the sink has a reader, which may stop reading.
    may_stall: bool,
}

impl Writer {
    pub(super) fn new(mut sink: Box<dyn Write + Send>, may_stall: bool) -> Self {
        let ((drafts, queue), (replies, written)) = (channel::<Draft>(), channel());
        thread::spawn(move || {
            let mut bytes = Vec::new();
            for mut draft in queue {
                bytes.clear();
                draft.spell_out(&mut bytes);
                let result = sink.write_all(&bytes).and_then(|()| sink.flush());
                let has_failed = result.is_err();
                if replies.send(result.map(|()| draft)).is_err() || has_failed {
                    return;
                }
            }
        });
        Self { draft: Draft::default(), drafts, written, waiting: 0, has_failed: false, may_stall }
    }

    /// Starts to write the draft if it is full.
    #[inline]
    pub(super) fn pass_on(&mut self) -> io::Result<()> {
        if self.draft.size() < FULL { Ok(()) } else { self.hurry() }
    }

    /// Starts to write the draft, however short.
    pub(super) fn hurry(&mut self) -> io::Result<()> {
        self.send(QUEUE)
    }

    /// Returns once everything is written.
    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.send(0)
    }

    /// Waits until a draft is written, or until its reader has stalled after a signal.
    fn next_reply(&self) -> io::Result<Draft> {
        loop {
            let is_last_wait = self.may_stall && signals::arrived().is_some();
            match self.written.recv_timeout(signals::PATIENCE) {
                Err(RecvTimeoutError::Timeout) if is_last_wait => {
                    return Err(io::ErrorKind::Interrupted.into());
                }
                Err(RecvTimeoutError::Timeout) => {}
                reply => return reply.map_err(io::Error::other)?,
            }
        }
    }

    fn send(&mut self, may_wait: usize) -> io::Result<()> {
        let draft = std::mem::take(&mut self.draft);
        if draft.size() > 0 && self.drafts.send(draft).is_ok() {
            self.waiting += 1;
        }
        while !self.has_failed {
            let reply = match self.written.try_recv() {
                Ok(reply) => reply,
                Err(_) if self.waiting > may_wait => self.next_reply(),
                Err(_) => break,
            };
            (self.waiting, self.has_failed) = (self.waiting - 1, reply.is_err());
            self.draft = reply?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn it_writes_what_plain_formatting_does() {
        let (mut source, sink) = io::pipe().unwrap();
        let reader = thread::spawn(move || {
            let mut text = String::new();
            source.read_to_string(&mut text).map(|_| text)
        });
        let (mut writer, mut want) = (Writer::new(Box::new(sink), true), String::new());
        for step in 0..100_000 {
            let (text, value) = (&";é "[..[0, 1, 4][step % 3]], 1.0 + step as f64 / 7.0);
            writer.draft.text(&[text]);
            writer.draft.number(value);
            writer.draft.cell((step % 5 > 0).then_some(-value));
            want += &format!("{text}{value:?},");
            want.extend((step % 5 > 0).then(|| format!("{:?}", -value)));
            if step % 70_001 == 0 { writer.flush() } else { writer.pass_on() }.unwrap();
        }
        writer.flush().unwrap();
        drop(writer);
        assert!(reader.join().unwrap().unwrap() == want);
    }

    #[test]
    fn a_failure_is_reported_however_late_it_is_asked_for() {
        for drafts in 1..2 * QUEUE {
            let mut writer = Writer::new(Box::new(io::Cursor::new([0; 10])), false);
            let mut results = Vec::new();
            for _ in 0..drafts {
                writer.draft.text(&[&"x".repeat(FULL)]);
                results.push(writer.pass_on());
            }
            results.push(writer.flush());
            assert_eq!(results.iter().filter(|result| result.is_err()).count(), 1);
        }
    }
}
