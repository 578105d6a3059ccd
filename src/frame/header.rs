//! The header that starts every section.

use super::constants::{CHECK_LEN, MAGIC, VERSION};
use super::error::Fault;
use super::links::{Links, ReferenceId};
use super::short;
use super::steps::Steps;
use crate::base::leb128;
use crate::model::{DictionaryId, MAX_BLOCK_SIZE, Model};

/// The tag byte holds the section's kind above the model id.
const KIND_SHIFT: u32 = 6;
const SOLE_BLOCK: u8 = 0;
const MEMBER_BLOCK: u8 = 1;
const INDEX: u8 = 2;

/// The flags of a block, in version 2.
const ENDS_IN_RECORD: u8 = 1 << 0;
const ENDS_EARLY: u8 = 1 << 1;
/// Each of these adds numbers to the header.
const HAS_STEPS: u8 = 1 << 2;
const HAS_WINDOW: u8 = 1 << 3;
const HAS_REFERENCE: u8 = 1 << 4;
const KNOWN_FLAGS: u8 = (1 << 5) - 1;

/// Nine bytes of LEB128 hold 63 bits.
const MAX_NUMBER_LEN: usize = 9;

/// The magic, the version and the tag come before a header's numbers.
pub const TAG_END: usize = MAGIC.len() + 2;
pub const HEADER_CHECK_LEN: usize = 2;

/// This many bytes are enough to tell whether a header starts them.
pub const MAX_HEADER_LEN: usize = TAG_END + 1 + 8 * MAX_NUMBER_LEN + HEADER_CHECK_LEN;

/// Where a block stands in its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The block is the whole frame, and its own end mark.
    Sole,
    /// The block holds the frame's data from this offset on; an index ends the frame.
    At(u64),
}

/// Where a block was cut.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ending {
    /// Its last record goes on in the next block, or has no line end.
    pub is_in_record: bool,
    /// It was not full: the data ended or was synced, so the writer may pause.
    pub is_early: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockHeader {
    pub place: Place,
    /// `None` exactly in version 1.
    pub ending: Option<Ending>,
    pub model: Model,
    /// The original bytes: at most `MAX_BLOCK_SIZE`, and 0 only in a sole block.
    pub size: usize,
    /// Equal to `size` in a stored block, and below it in any other but a short frame.
    pub payload_len: usize,
    /// The id that starts the payload, if the model needs a dictionary.
    pub dictionary: Option<DictionaryId>,
    pub steps: Steps,
    pub links: Links,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    Block(BlockHeader),
    /// `size` is that of the whole frame's data. `body_len` is `None` exactly in version 1.
    Index {
        size: u64,
        body_len: Option<u64>,
    },
}

impl BlockHeader {
    pub fn stored(place: Place, ending: Option<Ending>, size: usize) -> Self {
        let (model, dictionary, steps, links) =
            (Model::STORED, None, Steps::default(), Links::default());
        Self { place, ending, model, size, payload_len: size, dictionary, steps, links }
    }

    /// Whether the payload is the data.
    pub fn is_stored(&self) -> bool {
        self.model == Model::STORED && self.steps.are_none()
    }

    /// The bytes between the header and the next section.
    pub fn body_len(&self) -> usize {
        self.payload_len + self.checks_len()
    }

    pub fn checks_len(&self) -> usize {
        if self.has_payload_check() && !self.is_stored() { 2 * CHECK_LEN } else { CHECK_LEN }
    }

    /// Whether the section can be verified without decoding it.
    pub fn has_payload_check(&self) -> bool {
        (self.ending.is_some() && self.place != Place::Sole) || self.is_stored()
    }

    /// The flags of version 2, and the numbers that they add.
    fn flags(&self) -> (u8, Vec<u64>) {
        let Ending { is_in_record, is_early } = self.ending.unwrap_or_default();
        let Links { window, reach, reference } = self.links;
        let flags = [
            (is_in_record, ENDS_IN_RECORD),
            (is_early, ENDS_EARLY),
            (!self.steps.are_none(), HAS_STEPS),
            (window > 0, HAS_WINDOW),
            (reference.is_some(), HAS_REFERENCE),
        ];
        let numbers = (Some(self.steps.to_number()).filter(|&number| number > 0).into_iter())
            .chain([window, reach].into_iter().filter(|_| window > 0))
            .chain(reference.into_iter().flat_map(|id| [id.size, id.crc.into()]));
        (flags.iter().filter(|flag| flag.0).map(|flag| flag.1).sum(), numbers.collect())
    }

    /// The header of a short frame, if the block can be one.
    pub fn to_short_bytes(self) -> Option<Vec<u8>> {
        let code_len = self.payload_len.checked_sub(DictionaryId::LEN)?;
        let is_record =
            (self.place, self.ending, self.model) == (Place::Sole, None, Model::TRAINED);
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

    pub fn version(self) -> u8 {
        match self {
            Self::Block(BlockHeader { ending: None, .. }) | Self::Index { body_len: None, .. } => 1,
            _ => 2,
        }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        if let Some(short) = self.block().and_then(BlockHeader::to_short_bytes) {
            return short;
        }
        let (kind, model, numbers) = match self {
            Self::Index { size, body_len } => (INDEX, 0, [Some(size), body_len, None]),
            Self::Block(block @ BlockHeader { place, model, size, payload_len, .. }) => {
                let (kind, offset) = match place {
                    Place::Sole => (SOLE_BLOCK, None),
                    Place::At(offset) => (MEMBER_BLOCK, Some(offset)),
                };
                let payload_len = (!block.is_stored()).then_some(payload_len as u64);
                (kind, model.id(), [offset, Some(size as u64), payload_len])
            }
        };
        let mut bytes = MAGIC.to_vec();
        bytes.extend([self.version(), kind << KIND_SHIFT | model]);
        let (flags, parameters) =
            self.block().filter(|block| block.ending.is_some()).map(|block| block.flags()).unzip();
        bytes.extend(flags);
        let numbers = numbers.into_iter().flatten().chain(parameters.into_iter().flatten());
        numbers.for_each(|number| leb128::push(&mut bytes, number));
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
        let version = fields.byte()?;
        if !(1..=VERSION).contains(&version) {
            return Err(Fault::Version(version));
        }
        let tag = fields.byte()?;
        let (kind, id) = (tag >> KIND_SHIFT, tag % (1 << KIND_SHIFT));
        if (kind, id) == (INDEX, 0) {
            let size = fields.number()?;
            let body_len = (version > 1).then(|| fields.number()).transpose()?;
            return Ok((Self::Index { size, body_len }, fields.end()?));
        } else if kind > MEMBER_BLOCK {
            return Err(Fault::DamagedHeader);
        }
        let flags = if version > 1 { fields.byte()? } else { 0 };
        let place = if kind == SOLE_BLOCK { Place::Sole } else { Place::At(fields.number()?) };
        let stored = id == Model::STORED.id() && flags & HAS_STEPS == 0;
        let size = fields.number()?;
        let payload_len = if stored { size } else { fields.number()? };
        let mut number_if = |flag: u8| (flags & flag != 0).then(|| fields.number()).transpose();
        let steps = number_if(HAS_STEPS)?;
        let window = number_if(HAS_WINDOW)?.zip(number_if(HAS_WINDOW)?);
        let reference = number_if(HAS_REFERENCE)?.zip(number_if(HAS_REFERENCE)?);
        let len = fields.end()?;

        // Only past the checksum is a strange value known to be meant.
        let model = Model::from_id(id).ok_or(Fault::NewerModel(id))?;
        if flags & !KNOWN_FLAGS != 0 {
            return Err(Fault::NewerFlags(flags));
        }
        let steps = steps.map(|number| Steps::from_number(number).ok_or(Fault::NewerSteps(number)));
        let steps = steps.transpose()?.unwrap_or_default();
        let links = possible_links(place, steps, window, reference).ok_or(Fault::DamagedHeader)?;
        let ending = (version > 1).then_some(Ending {
            is_in_record: flags & ENDS_IN_RECORD != 0,
            is_early: flags & ENDS_EARLY != 0,
        });
        if size > MAX_BLOCK_SIZE as u64 {
            return Err(Fault::OversizedBlock(size));
        }
        if (!stored && payload_len >= size) || (size == 0 && place != Place::Sole) {
            return Err(Fault::DamagedHeader);
        }
        let (size, payload_len) = (size as usize, payload_len as usize);
        let dictionary = match model.needs_dictionary() {
            true if payload_len < DictionaryId::LEN || !steps.are_none() => {
                return Err(Fault::DamagedHeader);
            }
            true => Some(DictionaryId::starting(&bytes[len..]).ok_or(Fault::Truncated)?),
            false => None,
        };
        let block =
            BlockHeader { place, ending, model, size, payload_len, dictionary, steps, links };
        Ok((Self::Block(block), len))
    }

    fn parse_short(bytes: &[u8]) -> Option<(Self, usize)> {
        let (size, code_len, len) = short::read(bytes)?;
        let (model, payload_len) = (Model::TRAINED, DictionaryId::LEN + code_len);
        let dictionary = Some(DictionaryId::starting(&bytes[len..])?);
        let block = BlockHeader {
            model,
            payload_len,
            dictionary,
            ..BlockHeader::stored(Place::Sole, None, size)
        };
        Some((Self::Block(block), len))
    }
}

fn possible_links(
    place: Place,
    steps: Steps,
    window: Option<(u64, u64)>,
    reference: Option<(u64, u64)>,
) -> Option<Links> {
    let (window, reach) = match (window, place) {
        (None, _) => (0, 0),
        (Some((window @ 1.., reach)), Place::At(offset)) if reach <= window.min(offset) => {
            (window, reach)
        }
        _ => return None,
    };
    let reference =
        reference.map(|(size, crc)| crc.try_into().map(|crc| ReferenceId { size, crc }));
    let reference = reference.transpose().ok()?;
    let is_possible =
        if steps.has_far_copies { reach > 0 || reference.is_some() } else { reach == 0 };
    is_possible.then_some(Links { window, reach, reference })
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
