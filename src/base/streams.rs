//! Packs a model's several streams, and the numbers that describe them, into one payload.
//!
//! A number is in LEB128. A stream is its length as a number, then its bytes; the last stream may
//! go without a length. Nothing names or counts them: the reader asks in the writer's order.

use super::error::{CodecError, require};
use super::leb128;

#[derive(Default)]
pub struct StreamWriter {
    payload: Vec<u8>,
}

impl StreamWriter {
    pub fn number(&mut self, number: usize) {
        leb128::push(&mut self.payload, number as u64);
    }

    pub fn push(&mut self, stream: &[u8]) -> Result<(), CodecError> {
        self.number(stream.len());
        self.push_bare(stream)
    }

    /// Appends a stream whose length the reader will know.
    pub fn push_bare(&mut self, stream: &[u8]) -> Result<(), CodecError> {
        let bytes = self.payload.len() + stream.len();
        self.payload.try_reserve(stream.len()).map_err(|_| CodecError::OutOfMemory { bytes })?;
        self.payload.extend_from_slice(stream);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.payload.len()
    }

    pub fn is_empty(&self) -> bool {
        self.payload.is_empty()
    }

    pub fn finish(self) -> Vec<u8> {
        self.payload
    }

    /// Ends the payload with a stream that needs no length.
    pub fn finish_with(mut self, last: &[u8]) -> Result<Vec<u8>, CodecError> {
        let bytes = self.payload.len() + last.len();
        self.payload
            .try_reserve_exact(last.len())
            .map_err(|_| CodecError::OutOfMemory { bytes })?;
        self.payload.extend_from_slice(last);
        Ok(self.payload)
    }
}

/// Reads any bytes safely: streams are borrowed from the payload, and each number has a limit.
#[derive(Clone)]
pub struct StreamReader<'a> {
    unread: &'a [u8],
}

impl<'a> StreamReader<'a> {
    pub fn new(payload: &'a [u8]) -> Self {
        Self { unread: payload }
    }

    /// Refuses a number above `most`.
    pub fn number(&mut self, most: usize) -> Result<usize, CodecError> {
        let (number, rest) = leb128::split(self.unread).map_err(|_| CodecError::Malformed)?;
        require(number <= most as u64)?;
        self.unread = rest;
        Ok(number as usize)
    }

    pub fn stream(&mut self) -> Result<&'a [u8], CodecError> {
        let len = self.number(usize::MAX)?;
        self.bare_stream(len)
    }

    pub fn bare_stream(&mut self, len: usize) -> Result<&'a [u8], CodecError> {
        self.unread.split_off(..len).ok_or(CodecError::Malformed)
    }

    /// The stream that `finish_with` wrote.
    pub fn last(self) -> &'a [u8] {
        self.unread
    }

    /// Refuses a payload that goes on.
    pub fn finish(self) -> Result<(), CodecError> {
        require(self.unread.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_short_stream_costs_one_byte_and_the_last_none() {
        let mut writer = StreamWriter::default();
        writer.number(300);
        writer.push(b"ab").unwrap();
        writer.push(b"").unwrap();
        writer.push_bare(b"c").unwrap();
        assert_eq!(writer.finish_with(b"de").unwrap(), b"\xAC\x02\x02ab\x00cde");
    }

    #[test]
    fn forged_lengths_and_numbers_are_refused() {
        let huge = [&[0xFF; 9][..], &[1]].concat();
        for payload in [&b""[..], b"\x03ab", b"\x80", b"\x80\x00", &huge] {
            assert_eq!(StreamReader::new(payload).stream(), Err(CodecError::Malformed));
        }
        assert_eq!(StreamReader::new(&[9]).number(9), Ok(9));
        assert_eq!(StreamReader::new(&[9]).number(8), Err(CodecError::Malformed));
        assert_eq!(StreamReader::new(&[0]).finish(), Err(CodecError::Malformed));
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn streams_come_back(streams in vec(vec(any::<u8>(), 0..300), 0..6)) {
            let mut writer = StreamWriter::default();
            streams.iter().for_each(|stream| writer.push(stream).unwrap());
            let payload = writer.finish();
            let mut reader = StreamReader::new(&payload);
            for stream in &streams {
                prop_assert_eq!(reader.stream(), Ok(&stream[..]));
            }
            prop_assert_eq!(reader.finish(), Ok(()));
        }
    }
}
