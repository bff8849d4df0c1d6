//! What needs a chosen ephemeral secret, which Python cannot supply. The tests that compare the
//! engines are in tests/crypto.

use curve25519_dalek::constants::EIGHT_TORSION;
use curve25519_dalek::{EdwardsPoint, MontgomeryPoint};
use graviola::hashing::{Hash, Sha256};
use hex_literal::hex;

use crate::hpke::KeySchedule;
use crate::recipient::Recipient;
use crate::{Key, blocks};

// RFC 9180, appendix A.1.1.
const INFO: &[u8] = b"Ode on a Grecian Urn";
const SK_E: Key = hex!("52c4a758a802cd8b936eceea314432798d5baf2d7e9235dc084ab1b9cfa2f736");
const PK_E: Key = hex!("37fda3567bdbd628e88668c3c8d7e97d1d1253b6d4ea6d44c150f741f1bf4431");
const SK_R: Key = hex!("4612c550263fc8ad58375df3f557aac531d26850903e55a9f23f21d8534e8ac8");
const PK_R: Key = hex!("3948cfe0ad1ddb695d780e59077195da6c56506b027329794ab02bca80815c4d");

fn arbitrary(seed: u8) -> Key {
    Sha256::hash(&[seed]).as_ref().try_into().unwrap()
}

/// The prime is 2^255 - 19, so this is the prime when the lowest byte is 0xed.
fn near_the_prime(lowest_byte: u8) -> Key {
    let mut key = [0xff; 32];
    (key[0], key[31]) = (lowest_byte, 0x7f);
    key
}

fn small_order_keys() -> Vec<Key> {
    let on_the_curve = EIGHT_TORSION.map(|point| point.to_montgomery().0);
    [&on_the_curve[..], &[0xec, 0xed, 0xee].map(near_the_prime)].concat()
}

#[test]
fn exchanges_match_rfc_7748() {
    let vectors = [
        (
            hex!("a546e36bf0527c9d3b16154b82465edd62144c0ac1fc5a18506a2244ba449ac4"),
            hex!("e6db6867583030db3594c1a424b15f7c726624ec26b3353b10a903a6d0ab1c4c"),
            hex!("c3da55379de9c6908e94ea4df28d084f32eccf03491c71f754b4075577a28552"),
        ),
        (
            hex!("4b66e9d4d1b4673c5ad22691957d6af5c11b6421e0ea01d42ca4169e7918ba0d"),
            hex!("e5210f12786811d3f4b7959d0538ae2c31dbe7106fc03c3efc4cd549c715a493"),
            hex!("95cbde9476e8907d7aade45cb4b873f88b595a68799fa152e6f8f7647aac7957"),
        ),
    ];
    for (scalar, point, product) in vectors {
        assert_eq!(Recipient::new(point).exchange(&[scalar]), Ok(vec![product]));
    }
}

#[test]
fn sealing_matches_rfc_9180() {
    let dh = Recipient::new(PK_R).exchange(&[SK_E]).unwrap()[0];
    let sealed = KeySchedule::new(PK_R, INFO).seal(&PK_E, &dh, *b"Beau");
    // The RFC's message is longer and has aad, so only the start of its ciphertext is ours.
    assert_eq!(sealed[32..36], hex!("f938558b"));
    assert_eq!(blocks::open(&SK_R, INFO, &[sealed]), [Some(*b"Beau")]);
}

#[test]
fn the_table_agrees_with_the_ladder_on_every_kind_of_key() {
    let honest = EdwardsPoint::mul_base_clamped(SK_R);
    let mixed_order = EIGHT_TORSION.map(|torsion| (honest + torsion).to_montgomery().0);
    let random: Vec<_> = (0..32).map(arbitrary).collect();
    let on_the_twist = |key: &&Key| MontgomeryPoint(**key).to_edwards(0).is_none();
    assert!((8..24).contains(&random.iter().filter(on_the_twist).count()));
    let around_the_prime = (0xe0..=0xff).map(near_the_prime);

    let secrets = [[0; 32], [0xff; 32], [0x88; 32], SK_E, arbitrary(99)];
    for key in mixed_order
        .into_iter()
        .chain(random)
        .chain(around_the_prime)
    {
        let recipient = Recipient::new(key);
        let by_ladder = secrets
            .iter()
            .map(|secret| recipient.exchange_without_table(secret));
        assert_eq!(recipient.exchange(&secrets), by_ladder.collect());
    }
}

#[test]
fn nothing_is_sealed_to_a_key_of_small_order() {
    for key in small_order_keys() {
        assert!(blocks::seal(&Recipient::new(key), INFO, &[[0; 4]]).is_err());
    }
}

#[test]
fn a_point_of_small_order_is_rejected_though_its_tag_is_right() {
    for enc in small_order_keys() {
        let sealed = KeySchedule::new(PK_R, INFO).seal(&enc, &[0; 32], [7; 4]);
        assert_eq!(blocks::open(&SK_R, INFO, &[sealed]), [None]);
    }
}

#[test]
fn a_block_opens_except_where_it_was_changed() {
    let plaintexts: Vec<_> = (0..300).map(u32::to_be_bytes).collect();
    let mut sealed = blocks::seal(&Recipient::new(PK_R), INFO, &plaintexts).unwrap();
    let mut expected: Vec<_> = plaintexts.into_iter().map(Some).collect();
    for byte in 0..sealed[0].len() {
        sealed[2 * byte][byte] ^= 1;
        expected[2 * byte] = None;
    }
    assert_eq!(blocks::open(&SK_R, INFO, &sealed), expected);
}
