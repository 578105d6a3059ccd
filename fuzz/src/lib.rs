//! What the fuzz targets share.

mod memory;
pub mod models;
pub mod samples;

pub use memory::within_memory;

/// `body` and the CRC-32 of `salt` and `body`, so that changed bytes get past a checksum.
pub fn sealed(salt: &[u8], body: &[u8]) -> Vec<u8> {
    [body, &crc32fast::hash(&[salt, body].concat()).to_le_bytes()].concat()
}

/// Writes a target's first inputs where `cargo fuzz run` looks for them.
pub fn plant(target: &str, seeds: impl IntoIterator<Item = Vec<u8>>) {
    let corpus = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    std::fs::create_dir_all(&corpus).unwrap();
    for (index, seed) in seeds.into_iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{index}")), seed).unwrap();
    }
}

pub fn unsealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len() - 4);
    bytes
}
