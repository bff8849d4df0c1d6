//! RFC 9180's base mode, from the X25519 result onwards, for one four-byte message with no aad.
//!
//! The suite is DHKEM(X25519, HKDF-SHA256), HKDF-SHA256 and AES-128-GCM.

use graviola::aead::AesGcm;
use graviola::hashing::hmac::Hmac;
use graviola::hashing::{HashOutput, Sha256};

use crate::{KEY_BYTES, Key};

const PLAINTEXT_BYTES: usize = 4;
const TAG_BYTES: usize = 16;
const AES_KEY_BYTES: usize = 16;
const NONCE_BYTES: usize = 12;
const HASH_BYTES: usize = 32;

/// What begins each label: the protocol's version, then the `suite_id` of section 4.1 or 5.1.
const KEM: &[u8] = b"HPKE-v1KEM\x00\x20";
const HPKE: &[u8] = b"HPKE-v1HPKE\x00\x20\x00\x01\x00\x01";
const MODE_BASE: u8 = 0;

pub type Plaintext = [u8; PLAINTEXT_BYTES];
/// The ephemeral public key (`enc`), the encrypted plaintext, and the tag.
pub type Ciphertext = [u8; KEY_BYTES + PLAINTEXT_BYTES + TAG_BYTES];

/// The part of the key schedule that all messages to one key, with one `info`, have in common.
pub struct KeySchedule {
    recipient: Key,
    context: Vec<u8>,
    unsalted: Hmac<Sha256>,
}

impl KeySchedule {
    pub fn new(recipient: Key, info: &[u8]) -> Self {
        let unsalted = Hmac::new([]);
        let psk_id_hash = mac(&unsalted, &[HPKE, b"psk_id_hash"]);
        let info_hash = mac(&unsalted, &[HPKE, b"info_hash", info]);
        let context = [&[MODE_BASE], psk_id_hash.as_ref(), info_hash.as_ref()].concat();
        Self {
            recipient,
            context,
            unsalted,
        }
    }

    pub fn seal(&self, enc: &Key, dh: &Key, mut message: Plaintext) -> Ciphertext {
        let (cipher, nonce) = self.cipher(enc, dh);
        let mut tag = [0; TAG_BYTES];
        cipher.encrypt(&nonce, &[], &mut message, &mut tag);

        let mut sealed = [0; size_of::<Ciphertext>()];
        sealed[..KEY_BYTES].copy_from_slice(enc);
        sealed[KEY_BYTES..][..PLAINTEXT_BYTES].copy_from_slice(&message);
        sealed[KEY_BYTES + PLAINTEXT_BYTES..].copy_from_slice(&tag);
        sealed
    }

    pub fn open(&self, sealed: &Ciphertext, dh: &Key) -> Option<Plaintext> {
        let (enc, body) = sealed.split_first_chunk()?;
        let (encrypted, tag) = body.split_first_chunk()?;
        let (cipher, nonce) = self.cipher(enc, dh);
        let mut message: Plaintext = *encrypted;
        cipher.decrypt(&nonce, &[], &mut message, tag).ok()?;
        Some(message)
    }

    /// Section 4.1's `ExtractAndExpand`, then section 5.1's `KeySchedule`.
    fn cipher(&self, enc: &Key, dh: &Key) -> (AesGcm, [u8; NONCE_BYTES]) {
        let eae_prk = Hmac::new(mac(&self.unsalted, &[KEM, b"eae_prk", dh]));
        let shared_secret: [u8; HASH_BYTES] =
            expand(&eae_prk, &[KEM, b"shared_secret", enc, &self.recipient]);
        let secret = Hmac::new(mac(&Hmac::new(shared_secret), &[HPKE, b"secret"]));
        let key: [u8; AES_KEY_BYTES] = expand(&secret, &[HPKE, b"key", &self.context]);
        let nonce = expand(&secret, &[HPKE, b"base_nonce", &self.context]);
        (AesGcm::new(&key), nonce)
    }
}

/// The HMAC of the parts, joined. With a salt as the key, that is `LabeledExtract`.
fn mac(key: &Hmac<Sha256>, parts: &[&[u8]]) -> HashOutput {
    let mut hmac = key.clone();
    parts.iter().for_each(|part| hmac.update(part));
    hmac.finish()
}

/// `LabeledExpand`, for outputs that fit in HKDF's first block.
fn expand<const LENGTH: usize>(prk: &Hmac<Sha256>, parts: &[&[u8]]) -> [u8; LENGTH] {
    let mut hmac = prk.clone();
    hmac.update((LENGTH as u16).to_be_bytes());
    parts.iter().for_each(|part| hmac.update(part));
    hmac.update([1]);
    let mut output = [0; LENGTH];
    output.copy_from_slice(&hmac.finish().as_ref()[..LENGTH]);
    output
}
