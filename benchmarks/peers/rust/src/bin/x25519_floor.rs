//! The Rust engine's X25519 and nothing else. It prints the microseconds that opening one
//! ciphertext spends there, then those that sealing one does.

use std::hint::black_box;

use augshuffle_peers::microseconds;
use graviola::key_agreement::x25519::StaticPrivateKey;

#[path = "../../../../../rust/src/recipient.rs"]
mod recipient;

type Key = [u8; 32];
/// A round is short, so that the scheduler interrupts few of them.
const CALLS: usize = 32;
const ROUNDS: usize = 1200;

fn main() {
    let secret = StaticPrivateKey::new_random().unwrap();
    let public = secret.public_key();
    let recipient = recipient::Recipient::new(public.as_bytes());
    let secrets = [secret.as_bytes(); CALLS];

    let to_open = microseconds(ROUNDS, || {
        for _ in 0..CALLS {
            black_box(secret.diffie_hellman(black_box(&public)).unwrap());
        }
    });
    let to_seal = microseconds(ROUNDS, || {
        black_box(recipient.exchange(black_box(&secrets)).unwrap());
        for _ in 0..CALLS {
            black_box(secret.public_key());
        }
    });
    println!("{} {}", to_open / CALLS as f64, to_seal / CALLS as f64);
}
