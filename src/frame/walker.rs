//! Follows an archive from record to record, and checks that they belong together.

use super::{CHECK_LEN, Fault, FrameError, Header, Index, Place};

/// A reader's place in an archive. For each record call [`peek`](Self::peek) with its first
/// bytes, then [`pass`](Self::pass); at the end of the input call [`finish`](Self::finish).
#[derive(Debug, Default)]
pub struct Walker {
    position: u64,
    /// Empty between frames.
    index: Index,
}

impl Walker {
    /// Where the next record starts.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether a frame has begun and not ended.
    pub fn in_frame(&self) -> bool {
        self.index.size() > 0
    }

    /// The next record's header and whole length, or `None` if `head` is too short to tell.
    pub fn peek(&self, head: &[u8]) -> Result<Option<(Header, usize)>, FrameError> {
        let fault = match Header::parse(head) {
            Ok((header, header_len)) => match self.record_len(header, header_len) {
                Ok(len) => return Ok(Some((header, len))),
                Err(fault) => fault,
            },
            Err(Fault::Truncated) => return Ok(None),
            Err(Fault::Foreign | Fault::Version(_)) if self.in_frame() => Fault::DamagedHeader,
            Err(Fault::Foreign) if self.position > 0 => Fault::TrailingData,
            Err(fault) => fault,
        };
        Err(fault.at(self.position))
    }

    /// Also refuses a record that cannot come next.
    fn record_len(&self, header: Header, header_len: usize) -> Result<usize, Fault> {
        let expected = self.index.size();
        match header {
            Header::Block(block) => match block.place {
                Place::Sole if self.in_frame() => Err(Fault::Unfinished),
                Place::At(found) if found != expected => Err(Fault::OutOfOrder { expected, found }),
                _ => Ok(header_len + block.body_len()),
            },
            Header::Index { size } if size != expected => {
                Err(Fault::OutOfOrder { expected, found: size })
            }
            Header::Index { .. } if !self.in_frame() => Err(Fault::IndexMismatch),
            Header::Index { .. } => Ok(self.index.to_bytes().len()),
        }
    }

    /// Moves past the record that `peek` described. `tail` is the whole of an index, and at
    /// least the checksum of a block, whose payload a reader may skip.
    pub fn pass(&mut self, header: Header, len: usize, tail: &[u8]) -> Result<(), FrameError> {
        let check = *tail.last_chunk::<CHECK_LEN>().ok_or(Fault::Truncated.at(self.position))?;
        match header {
            Header::Block(block) if block.place == Place::Sole => {}
            Header::Block(block) => self.index.push(block.size, len, check),
            Header::Index { .. } if tail == self.index.to_bytes() => self.index = Index::default(),
            Header::Index { .. } => return Err(Fault::IndexMismatch.at(self.position)),
        }
        self.position += len as u64;
        Ok(())
    }

    /// Judges the end of the input, which came `leftover` bytes into a record.
    pub fn finish(&self, leftover: usize) -> Result<(), FrameError> {
        if leftover > 0 || self.in_frame() {
            Err(Fault::Truncated.at(self.position))
        } else if self.position == 0 {
            Err(Fault::Empty.at(0))
        } else {
            Ok(())
        }
    }
}
