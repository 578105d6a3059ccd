//! The header that starts every section.

use super::constants::{CHECK_LEN, MAGIC, VERSION};
use super::error::Fault;
use super::short;
use crate::base::leb128;
use crate::model::{DictionaryId, MAX_BLOCK_SIZE, Model};

/// The tag byte holds the section's kind above the model id.
const KIND_SHIFT: u32 = 6;
const SOLE_BLOCK: u8 = 0;
const MEMBER_BLOCK: u8 = 1;
const INDEX: u8 = 2;

/// Nine bytes of LEB128 hold 63 bits.
const MAX_NUMBER_LEN: usize = 9;

/// The magic, the version and the tag come before a header's numbers.
pub const TAG_END: usize = MAGIC.len() + 2;
pub const HEADER_CHECK_LEN: usize = 2;

/// This many bytes are enough to tell whether a header starts them.
pub const MAX_HEADER_LEN: usize = TAG_END + 3 * MAX_NUMBER_LEN + HEADER_CHECK_LEN;

/// Where a block stands in its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The block is the whole frame, and its own end mark.
    Sole,
    /// The block holds the frame's data from this offset on; an index ends the frame.
    At(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockHeader {
    pub place: Place,
    pub model: Model,
    /// The original bytes: at most `MAX_BLOCK_SIZE`, and 0 only in a sole block.
    pub size: usize,
    /// Equal to `size` in a stored block, and below it in any other but a short frame.
    pub payload_len: usize,
    /// The id that starts the payload, if the model needs a dictionary.
    pub dictionary: Option<DictionaryId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    Block(BlockHeader),
    /// `size` is that of the whole frame's data.
    Index {
        size: u64,
    },
}

impl BlockHeader {
    /// The bytes between the header and the next section.
    pub fn body_len(&self) -> usize {
        self.payload_len + CHECK_LEN
    }

    /// The header of a short frame, if the block can be one.
    pub fn to_short_bytes(self) -> Option<Vec<u8>> {
        let code_len = self.payload_len.checked_sub(DictionaryId::LEN)?;
        let is_record = self.place == Place::Sole && self.model == Model::TRAINED;
        is_record.then(|| short::write(self.size, code_len))?
    }
}

impl Header {
    pub fn block(self) -> Option<BlockHeader> {
        match self {
            Self::Block(block) => Some(block),
            Self::Index { .. } => None,
        }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        if let Some(short) = self.block().and_then(BlockHeader::to_short_bytes) {
            return short;
        }
        let (kind, model, numbers) = match self {
            Self::Index { size } => (INDEX, 0, [Some(size), None, None]),
            Self::Block(BlockHeader { place, model, size, payload_len, .. }) => {
                let (kind, offset) = match place {
                    Place::Sole => (SOLE_BLOCK, None),
                    Place::At(offset) => (MEMBER_BLOCK, Some(offset)),
                };
                let payload_len = (model != Model::STORED).then_some(payload_len as u64);
                (kind, model.id(), [offset, Some(size as u64), payload_len])
            }
        };
        let mut bytes = MAGIC.to_vec();
        bytes.extend([VERSION, kind << KIND_SHIFT | model]);
        numbers.into_iter().flatten().for_each(|number| leb128::push(&mut bytes, number));
        bytes.extend(header_check(&bytes));
        bytes
    }

    /// Reads the header that starts `bytes`, and gives its length too.
    /// The fault is `Truncated` exactly when more bytes could still make a header.
    pub fn parse(bytes: &[u8]) -> Result<(Self, usize), Fault> {
        if bytes.first() == Some(&short::MARKER) {
            return Self::parse_short(bytes).ok_or(Fault::Truncated);
        }
        let mut fields = Fields { bytes, len: 0 };
        for expected in MAGIC {
            if fields.byte()? != expected {
                return Err(Fault::Foreign);
            }
        }
        match fields.byte()? {
            VERSION => {}
            other => return Err(Fault::Version(other)),
        }
        let tag = fields.byte()?;
        let (kind, id) = (tag >> KIND_SHIFT, tag % (1 << KIND_SHIFT));
        let place = match kind {
            SOLE_BLOCK => Place::Sole,
            MEMBER_BLOCK => Place::At(fields.number()?),
            INDEX if id == 0 => return Ok((Self::Index { size: fields.number()? }, fields.end()?)),
            _ => return Err(Fault::DamagedHeader),
        };
        let stored = id == Model::STORED.id();
        let size = fields.number()?;
        let payload_len = if stored { size } else { fields.number()? };
        let len = fields.end()?;

        // Only past the checksum is a strange value known to be meant.
        let model = Model::from_id(id).ok_or(Fault::NewerModel(id))?;
        if size > MAX_BLOCK_SIZE as u64 {
            return Err(Fault::OversizedBlock(size));
        }
        if (!stored && payload_len >= size) || (size == 0 && place != Place::Sole) {
            return Err(Fault::DamagedHeader);
        }
        let (size, payload_len) = (size as usize, payload_len as usize);
        let dictionary = match model.needs_dictionary() {
            true if payload_len < DictionaryId::LEN => return Err(Fault::DamagedHeader),
            true => Some(DictionaryId::starting(&bytes[len..]).ok_or(Fault::Truncated)?),
            false => None,
        };
        Ok((Self::Block(BlockHeader { place, model, size, payload_len, dictionary }), len))
    }

    fn parse_short(bytes: &[u8]) -> Option<(Self, usize)> {
        let (size, code_len, len) = short::read(bytes)?;
        let (place, model, payload_len) =
            (Place::Sole, Model::TRAINED, DictionaryId::LEN + code_len);
        let dictionary = Some(DictionaryId::starting(&bytes[len..])?);
        Some((Self::Block(BlockHeader { place, model, size, payload_len, dictionary }), len))
    }
}

/// Half a CRC-32 is enough here: the section's own checksum covers the header again.
fn header_check(fields: &[u8]) -> [u8; HEADER_CHECK_LEN] {
    (crc32fast::hash(fields) as u16).to_le_bytes()
}

/// A header being read, of which `len` bytes are behind.
struct Fields<'a> {
    bytes: &'a [u8],
    len: usize,
}

impl Fields<'_> {
    fn byte(&mut self) -> Result<u8, Fault> {
        let byte = *self.bytes.get(self.len).ok_or(Fault::Truncated)?;
        self.len += 1;
        Ok(byte)
    }

    /// Accepts only the shortest spelling of a number below 2^63.
    fn number(&mut self) -> Result<u64, Fault> {
        let unread = &self.bytes[self.len..];
        let field = &unread[..unread.len().min(MAX_NUMBER_LEN)];
        match leb128::split(field) {
            Ok((number, rest)) => {
                self.len += field.len() - rest.len();
                Ok(number)
            }
            Err(leb128::Error::Truncated) if field.len() < MAX_NUMBER_LEN => Err(Fault::Truncated),
            Err(_) => Err(Fault::DamagedHeader),
        }
    }

    /// Verifies the checksum, and returns the header's length.
    fn end(&mut self) -> Result<usize, Fault> {
        let expected = header_check(&self.bytes[..self.len]);
        let found = [self.byte()?, self.byte()?];
        if found == expected { Ok(self.len) } else { Err(Fault::DamagedHeader) }
    }
}
