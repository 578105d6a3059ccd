//! A sequence coded by a learner, as bytes that only the same learner reads back.
//!
//! | Bytes | Field |
//! |---|---|
//! | 1 | format version, 2 |
//! | 1 to 5 | the number of symbols, LEB128 |
//! | 4 | CRC-32 of the symbols, each as 4 bytes, little-endian; version 1 lacks it |
//! | any | the range code, padded with zero bits |
//! | 4 | CRC-32 of the learner's digest, the alphabet's, and the bytes above |

use super::error::Error;
use super::learner::Learner;
use super::limits::Symbol;
use super::wire::{Reader, Writer};
use crate::base::cancel::Pulse;
use crate::coder::symbol::{CutShort, Decoder, Encoder};

const VERSION: u8 = 2;

/// The last check covers the bytes, and this one what they decode to.
fn symbol_check(symbols: &[Symbol]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    for piece in symbols.chunks(1 << 10) {
        hasher.update(&piece.iter().flat_map(|symbol| symbol.to_le_bytes()).collect::<Vec<_>>());
    }
    hasher.finalize().to_le_bytes()
}

impl Learner {
    /// `alphabet` is a digest of what the columns mean. The learner stays as it was.
    pub fn encode(
        &mut self,
        symbols: &[Symbol],
        alphabet: u32,
        pulse: &mut Pulse,
    ) -> Result<Vec<u8>, Error> {
        self.check(symbols, false)?;
        let mut encoder = Encoder::default();
        self.on_trial(|learner| learner.encode_into(symbols, &mut encoder, pulse))?;
        let mut writer = Writer::default();
        writer.number(VERSION)?;
        writer.number(symbols.len() as u64)?;
        writer.bytes(&symbol_check(symbols))?;
        writer.bytes(&encoder.finish().bytes)?;
        Ok(writer.seal(&self.salt(alphabet))?)
    }

    /// Refuses a message of more than `max_len` symbols. The learner stays as it was.
    pub fn decode(
        &mut self,
        data: &[u8],
        alphabet: u32,
        max_len: u64,
        pulse: &mut Pulse,
    ) -> Result<Vec<Symbol>, Error> {
        if let Some(version) = data.first().filter(|version| !(1..=VERSION).contains(version)) {
            return Err(Error::Invalid(format!(
                "data starts with format version {version}, not 1 to {VERSION}: it is damaged, is \
                 not from encode(), or needs a newer ctxtree"
            )));
        }
        let mut reader = Reader::unseal(data, &self.salt(alphabet)).ok_or_else(|| {
            Error::invalid(
                "data fails its check: it is damaged, or was encoded by a different model \
                 (the alphabet, the settings and the symbols learned must all be the same)",
            )
        })?;
        let damaged = || Error::invalid("data is damaged: it ends before its last symbol");
        let (version, len): (u8, u32) = reader.number().zip(reader.number()).ok_or_else(damaged)?;
        let check =
            if version > 1 { Some(reader.0.split_off(..4).ok_or_else(damaged)?) } else { None };
        if u64::from(len) > max_len {
            return Err(Error::Invalid(format!(
                "data holds {len} symbols, more than max_length={max_len}"
            )));
        }
        let mut decoder = Decoder::new(reader.0, 8 * reader.0.len() as u64);
        let choose = |row: &[f64]| decoder.decode(row).map_err(|CutShort| damaged());
        let symbols = self.on_trial(|learner| learner.generate(len as usize, pulse, choose))?;
        if check.is_some_and(|check| check != symbol_check(&symbols)) {
            return Err(Error::invalid(
                "data decodes to other symbols than were encoded: it is damaged, or this model \
                 does not predict exactly as the encoder's did",
            ));
        }
        Ok(symbols)
    }

    fn salt(&self, alphabet: u32) -> Vec<u8> {
        [self.digest.to_le_bytes().as_slice(), &alphabet.to_le_bytes()].concat()
    }
}
