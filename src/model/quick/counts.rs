//! A list of lengths or distances, each under the sizes of the two before it.

use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::engine::static_tree::numbers::Bins;
use crate::engine::static_tree::{Reader, Shape, Writer};

type Sizes = Bins<6, 2>;

/// Numbers are below 2^27.
const SYMBOLS: usize = Sizes::symbols(27);
const SHAPE: Shape = Shape::new(SYMBOLS, SYMBOLS, SYMBOLS / 4);

pub fn write(writer: &mut Writer, numbers: impl Iterator<Item = u32>) -> Result<(), CodecError> {
    let symbols: Vec<_> =
        numbers.map(|number| Sizes::put(number, &mut writer.bits) as u8).collect();
    writer.stream(SHAPE, &symbols, |past| SHAPE.context(past.last, past.second / 4))
}

pub fn read(reader: &mut Reader, len: usize) -> Result<Table<u32>, CodecError> {
    let symbols: Table<u8> =
        reader.stream(SHAPE, len, |past| SHAPE.context(past.last, past.second / 4))?;
    let mut numbers = Table::scratch(len)?;
    for (number, &symbol) in numbers.iter_mut().zip(symbols.iter()) {
        *number = Sizes::take(symbol.into(), &mut reader.bits);
    }
    Ok(numbers)
}
