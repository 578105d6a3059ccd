//! Records, each of which is an archive of one block: one at a time, or many on threads.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::block::{decode_block, encode_block};
use super::error::Fault;
use super::header::{Header, Place};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::model::Options;

/// Starting a thread pays if it has this many bytes to code.
const BYTES_A_THREAD: usize = 1 << 14;

pub fn encode(record: &[u8], options: Options) -> Result<Vec<u8>, CodecError> {
    Ok(encode_block(record, Place::Sole, options)?.parts().concat())
}

/// The size of the record, if `archive` is one sole block and no more.
pub fn size(archive: &[u8]) -> Option<usize> {
    let (header, header_len) = Header::parse(archive).ok()?;
    let block = header.block().filter(|block| block.place == Place::Sole)?;
    (header_len + block.body_len() == archive.len()).then_some(block.size)
}

/// `None` for all but a sound archive of one record of at most `most` bytes: a reader of whole
/// archives can tell what else it is.
pub fn decode(
    archive: &[u8],
    most: usize,
    options: Options,
) -> Result<Option<Vec<u8>>, CodecError> {
    let Some(size) = size(archive).filter(|&size| size <= most) else { return Ok(None) };
    let mut record =
        bytemuck::try_zeroed_vec(size).map_err(|()| CodecError::OutOfMemory { bytes: size })?;
    match decode_block(archive, &mut record, options) {
        Ok(()) => Ok(Some(record)),
        Err(Fault::Stopped(cause)) => Err(cause),
        Err(_) => Ok(None),
    }
}

/// Applies `code` to each item, on up to `threads` threads, of which this is one. `total_len` is
/// the bytes of the records. Only this thread asks `options.cancel`, which may be watched.
pub fn code_many<T: Send + Sync>(
    items: &[&[u8]],
    total_len: usize,
    threads: usize,
    options: Options,
    code: impl Fn(&[u8], Options) -> Result<T, CodecError> + Sync,
) -> Result<Vec<T>, CodecError> {
    let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
    let (next, stop, failure) = (AtomicUsize::new(0), Cancel::default(), OnceLock::new());
    let work = |options: Options| {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let outcome = numbers.take_while(|&number| number < items.len()).try_for_each(|number| {
            options.cancel.check()?;
            stop.check()?;
            let result = code(items[number], options)?;
            results[number].get_or_init(|| result);
            Ok(())
        });
        if let Err(error) = outcome {
            failure.get_or_init(|| error);
            stop.raise();
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(items.len()).min(total_len / BYTES_A_THREAD) {
            let helper = || work(Options { cancel: &stop, ..options });
            // Where the process may have no more threads, fewer do the work.
            if thread::Builder::new().spawn_scoped(scope, helper).is_err() {
                break;
            }
        }
        work(options);
    });
    match failure.into_inner() {
        Some(error) => Err(error),
        None => Ok(results.into_iter().filter_map(OnceLock::into_inner).collect()),
    }
}
