//! The hashes that are written to users' files. No release may change a value: `--resume` would
//! refuse a study's results, and a generated crate would seem to have been edited.

/// Tells contents apart, for the build cache and the list of a generated crate's files.
pub fn fingerprint<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> String {
    let bytes = parts
        .into_iter()
        .flat_map(|part| (part.len() as u64).to_le_bytes().into_iter().chain(part.iter().copied()));
    format!("{:032x}", fnv_1a(0x6c62272e07bb014262b821756295c58d, (1 << 88) + 0x13b, bytes))
}

/// Tells studies apart. Each word ends in a byte that no text holds.
pub fn of_words(words: impl IntoIterator<Item = String>) -> u64 {
    let bytes = words.into_iter().flat_map(|word| word.into_bytes().into_iter().chain([0xff]));
    fnv_1a(0xcbf2_9ce4_8422_2325, (1 << 40) + 0x1b3, bytes) as u64
}

/// Stands for the `empirical` data in a study. The high bits of a value are folded down, as they
/// are all that tells round numbers apart.
pub fn of_numbers(numbers: impl IntoIterator<Item = f64>) -> u64 {
    numbers.into_iter().fold(0, |hash, number| {
        let mixed = (hash ^ number.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1);
        mixed ^ (mixed >> 32)
    })
}

/// High bits never reach lower ones, so a narrower FNV-1a is the low part of this.
fn fnv_1a(basis: u128, prime: u128, bytes: impl Iterator<Item = u8>) -> u128 {
    bytes.fold(basis, |hash, byte| (hash ^ u128::from(byte)).wrapping_mul(prime))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_digests_keep_their_values() {
        assert_eq!(
            fingerprint(["net", "", "é"].map(str::as_bytes)),
            "78c1b7c9eab6ae5315a5a6909a4b0913"
        );
        assert_eq!(of_words(["net", "", "é"].map(str::to_owned)), 0x2110_a037_0f1c_ed5f);
        assert_eq!(of_numbers([0.5, 1250.0, 3.0]), 0xd1c6_c328_e5e1_a6d2);
    }
}
