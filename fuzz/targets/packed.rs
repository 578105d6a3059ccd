//! Packed integers: only what `pack` writes is accepted, and whatever it writes comes back.

#![no_main]

use ctxtree::base::cancel::Cancel;
use ctxtree::integer_codes::Code;
use ctxtree_fuzz::{plant, sealed, unsealed, within_memory};

fn unpack(code: Code, packed: &[u8]) -> Option<Vec<u64>> {
    // At most one integer of 8 bytes for each bit.
    within_memory(64 * packed.len(), || code.unpack(packed, &Cancel::default()).ok())
}

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let lists: [&[u64]; 5] = [&[], &[1], &[1, 2, 3, 200, 5], &[u64::MAX], &[7, 1 << 32, 1 << 63]];
    let packed = move |code: Code| lists.map(|values| code.pack(values, &Cancel::default()).ok());
    Code::ALL.into_iter().flat_map(packed).flatten().map(unsealed)
}

fn run(data: &[u8]) {
    let Some((first, rest)) = data.split_first() else { return };
    let code = Code::ALL[usize::from(first & 0xF) % Code::ALL.len()];
    let pack = |values: &[u64]| code.pack(values, &Cancel::default()).unwrap();

    for packed in [data, &sealed(&[], data)] {
        if let Some(values) = unpack(code, packed) {
            assert_eq!(pack(&values), packed);
        }
    }

    let mask = if code == Code::Unary { 0xFFF } else { u64::MAX };
    let integer = |bytes: &[u8; 8]| (u64::from_le_bytes(*bytes) & mask).max(1);
    let values: Vec<_> = rest.as_chunks().0.iter().map(integer).collect();
    assert_eq!(unpack(code, &pack(&values)), Some(values));
}
