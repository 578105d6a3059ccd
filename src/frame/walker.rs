//! Follows an archive from section to section, and checks that they belong together.

use super::error::{Fault, FrameError};
use super::header::{Header, Place};
use super::index::{Entry, FrameIndex, Listing};

/// A reader's place in an archive. For each section call [`pass_padding`](Self::pass_padding),
/// [`peek`](Self::peek) and [`pass`](Self::pass); at the end of the input, [`finish`](Self::finish).
#[derive(Debug, Default)]
pub struct Walker {
    position: u64,
    frame_start: u64,
    /// Empty between frames.
    index: FrameIndex,
    /// Of the open frame, and the bytes of its sections so far.
    version: u8,
    window: u64,
    frame_len: u64,
}

impl Walker {
    /// Where the next section starts.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Where the open frame starts, or else the next one.
    pub fn frame_position(&self) -> u64 {
        self.position - self.frame_len
    }

    /// The bytes of data in the frames that have ended.
    pub fn frame_start(&self) -> u64 {
        self.frame_start
    }

    /// The bytes of data in all blocks so far.
    pub fn data_size(&self) -> u64 {
        self.frame_start + self.index.size()
    }

    /// Moves past the zeros that start `head`, if a whole frame is behind, and counts them.
    /// Tapes and disk images are padded so.
    pub fn pass_padding(&mut self, head: &[u8]) -> usize {
        if self.position == 0 || self.in_frame() {
            return 0;
        }
        let zeros = head.iter().take_while(|&&byte| byte == 0).count();
        self.position += zeros as u64;
        zeros
    }

    /// Whether a frame has begun and not ended.
    pub fn in_frame(&self) -> bool {
        self.index.size() > 0
    }

    /// The next section's header and whole length, or `None` if `head` is too short to tell.
    pub fn peek(&self, head: &[u8]) -> Result<Option<(Header, usize)>, FrameError> {
        let fault = match Header::parse(head) {
            Ok((header, header_len)) => match self.section_len(header, header_len) {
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

    /// Also refuses a section that cannot come next.
    fn section_len(&self, header: Header, header_len: usize) -> Result<usize, Fault> {
        let expected = self.index.size();
        let len = match header {
            Header::Block(block) => match block.place {
                Place::Sole if self.in_frame() => Err(Fault::Unfinished),
                Place::At(found) if found != expected => Err(Fault::OutOfOrder { expected, found }),
                _ => Ok(header_len + block.body_len()),
            },
            Header::Index { size, .. } if size != expected => {
                Err(Fault::OutOfOrder { expected, found: size })
            }
            Header::Index { .. } if !self.in_frame() => Err(Fault::IndexMismatch),
            Header::Index { body_len: None, .. } => Ok(self.index.to_version_1().len()),
            Header::Index { body_len: Some(len), .. } if self.index.admits_body_len(len) => {
                usize::try_from(header_len as u64 + len).map_err(|_| Fault::IndexMismatch)
            }
            Header::Index { .. } => Err(Fault::IndexMismatch),
        }?;
        let has_window = header.block().is_none_or(|block| block.links.window == self.window);
        let is_foreign = self.in_frame() && !(header.version() == self.version && has_window);
        if is_foreign { Err(Fault::DamagedHeader) } else { Ok(len) }
    }

    /// Moves past the section that `peek` described, and gives what it lists if it is an index.
    /// `tail` is the whole of an index, and at least the last check of a block, whose payload a
    /// reader may skip.
    pub fn pass(
        &mut self,
        header: Header,
        len: usize,
        tail: &[u8],
    ) -> Result<Option<Listing>, FrameError> {
        let Header::Block(block) = header else {
            let listing = Listing::parse(tail).ok().filter(|it| it.entries == self.index.entries());
            let listing = listing.ok_or(Fault::IndexMismatch.at(self.position))?;
            return self.pass_frame(&listing).map(|()| Some(listing));
        };
        let entry = Entry::new(block.size, len, tail).ok_or(Fault::Truncated.at(self.position))?;
        if block.place == Place::Sole {
            self.frame_start += block.size as u64;
        } else {
            self.index.push(entry);
            (self.version, self.window) = (header.version(), block.links.window);
            self.frame_len += len as u64;
        }
        self.position += len as u64;
        Ok(None)
    }

    /// Moves past the rest of the open frame, or past the next, on the word of its index.
    pub fn pass_frame(&mut self, listing: &Listing) -> Result<(), FrameError> {
        let index_position = self.frame_position() + listing.blocks_len();
        if !listing.entries.starts_with(self.index.entries()) {
            return Err(Fault::IndexMismatch.at(index_position));
        }
        let (position, frame_start) =
            (index_position + listing.len, self.frame_start + listing.size);
        *self = Self { position, frame_start, ..Self::default() };
        Ok(())
    }

    /// Judges the end of the input, which came `leftover` bytes into a section.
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
