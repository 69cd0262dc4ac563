//! Spelling out numbers and writing on another thread. It takes longer than a Gauss step.

use std::io::{self, Write};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

/// A draft is sent once it takes about this many bytes.
const FULL: usize = 1 << 19;

/// No more drafts than this wait to be written.
const QUEUE: usize = 4;

/// Text whose numbers are yet to be spelled out.
#[derive(Debug, Default)]
pub(super) struct Draft {
    text: Vec<u8>,
    /// Each number with its place in the text.
    numbers: Vec<(usize, f64)>,
}

impl Draft {
    #[inline]
    pub(super) fn text(&mut self, parts: &[&str]) {
        parts.iter().for_each(|part| self.text.extend_from_slice(part.as_bytes()));
    }

    /// Adds a number, which will read back to the same double.
    #[inline]
    pub(super) fn number(&mut self, value: f64) {
        self.numbers.push((self.text.len(), value));
    }

    #[inline]
    fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.numbers[..])
    }

    /// Moves the finished text to `bytes`.
    fn spell_out(&mut self, bytes: &mut Vec<u8>) {
        // Numbers are copied a group after they are spelled, so the copy need not wait for a store.
        const GROUP: usize = 16;
        let (mut spaces, mut copied): ([zmij::Buffer; GROUP], _) = Default::default();
        for group in self.numbers.chunks(GROUP) {
            let mut spelled = [""; GROUP];
            for ((digits, space), &(_, value)) in spelled.iter_mut().zip(&mut spaces).zip(group) {
                *digits = space.format(value);
            }
            for (digits, &(place, _)) in spelled.iter().zip(group) {
                match &self.text[copied..place] {
                    &[delimiter] => bytes.push(delimiter),
                    text => bytes.extend_from_slice(text),
                }
                bytes.extend_from_slice(digits.as_bytes());
                copied = place;
            }
        }
        bytes.extend_from_slice(&self.text[copied..]);
        self.text.clear();
        self.numbers.clear();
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
}

impl Writer {
    pub(super) fn new(mut sink: Box<dyn Write + Send>) -> Self {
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
        Self { draft: Draft::default(), drafts, written, waiting: 0, has_failed: false }
    }

    /// Starts to write the draft if it is full.
    #[inline]
    pub(super) fn pass_on(&mut self) -> io::Result<()> {
        if self.draft.size() < FULL { Ok(()) } else { self.send(QUEUE) }
    }

    /// Returns once everything is written.
    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.send(0)
    }

    fn send(&mut self, may_wait: usize) -> io::Result<()> {
        let draft = std::mem::take(&mut self.draft);
        if draft.size() > 0 && self.drafts.send(draft).is_ok() {
            self.waiting += 1;
        }
        while self.waiting > may_wait && !self.has_failed {
            let reply = self.written.recv().map_err(io::Error::other).and_then(|result| result);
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
        let (mut writer, mut want) = (Writer::new(Box::new(sink)), String::new());
        for step in 0..100_000 {
            let (text, value) = (&";é "[..[0, 1, 4][step % 3]], 1.0 + step as f64 / 7.0);
            writer.draft.text(&[text]);
            writer.draft.number(value);
            want += &format!("{text}{value:?}");
            if step % 70_001 == 0 { writer.flush() } else { writer.pass_on() }.unwrap();
        }
        writer.flush().unwrap();
        drop(writer);
        assert!(reader.join().unwrap().unwrap() == want);
    }

    #[test]
    fn a_failure_is_reported_however_late_it_is_asked_for() {
        for drafts in 1..2 * QUEUE {
            let mut writer = Writer::new(Box::new(io::Cursor::new([0; 10])));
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
