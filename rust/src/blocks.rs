//! Sealing and opening a whole block in one call.

use graviola::Error;
use graviola::key_agreement::x25519::{PublicKey, StaticPrivateKey};

use crate::hpke::{Ciphertext, KeySchedule, Plaintext};
use crate::recipient::Recipient;
use crate::{KEY_BYTES, Key};

/// So many messages share one request for random bytes, and one field inversion.
const SEALED_TOGETHER: usize = 128;
/// Far deeper than the stack that sealing or opening uses.
const WIPED_STACK_BYTES: usize = 32 * 1024;

/// Seals each plaintext under its own ephemeral key, fresh from the operating system.
pub fn seal(
    recipient: &Recipient,
    info: &[u8],
    plaintexts: &[Plaintext],
) -> Result<Vec<Ciphertext>, Error> {
    wiping_the_stack(|| {
        let schedule = KeySchedule::new(recipient.key, info);
        let mut sealed = Vec::with_capacity(plaintexts.len());
        for group in plaintexts.chunks(SEALED_TOGETHER) {
            let mut secrets = vec![[0; KEY_BYTES]; group.len()];
            graviola::random::fill(secrets.as_flattened_mut())?;
            let shared = recipient.exchange(&secrets)?;
            for ((secret, dh), plaintext) in secrets.iter().zip(&shared).zip(group) {
                let enc = StaticPrivateKey::from_array(secret).public_key().as_bytes();
                sealed.push(schedule.seal(&enc, dh, *plaintext));
            }
        }
        Ok(sealed)
    })
}

/// Gives each plaintext, or None for a ciphertext that does not open.
pub fn open(secret_key: &Key, info: &[u8], ciphertexts: &[Ciphertext]) -> Vec<Option<Plaintext>> {
    wiping_the_stack(|| {
        let secret = StaticPrivateKey::from_array(secret_key);
        let schedule = KeySchedule::new(secret.public_key().as_bytes(), info);
        let open_one = |sealed: &Ciphertext| {
            let enc = PublicKey::from_array(sealed.first_chunk()?);
            // This fails for a point of small order, as RFC 9180 section 7.1.4 requires.
            let dh = secret.diffie_hellman(&enc).ok()?;
            schedule.open(sealed, &dh.0)
        };
        ciphertexts.iter().map(open_one).collect()
    })
}

/// Runs `work`, then overwrites the stack that it used: HMAC's states and moved keys stay there.
fn wiping_the_stack<T>(work: impl FnOnce() -> T) -> T {
    #[inline(never)]
    fn in_its_own_frame<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    let result = in_its_own_frame(work);
    zeroize::zeroize_stack::<WIPED_STACK_BYTES>();
    result
}
