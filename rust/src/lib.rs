//! The Rust engine: seals and opens whole blocks of reports with the `x25519` suite.
//!
//! Every primitive is a library's: graviola's X25519, HMAC and AES-GCM, and curve25519-dalek's
//! tables. All of them take the same time whatever the secret.
#![cfg_attr(not(any(test, feature = "python")), allow(dead_code))]

mod blocks;
mod hpke;
#[cfg(feature = "python")]
mod python;
mod recipient;
#[cfg(test)]
mod tests;

use std::alloc::System;

use zeroizing_alloc::ZeroAlloc;

/// Wipes all heap memory as it is freed, including the libraries' own scratch space.
#[global_allocator]
static ALLOCATOR: ZeroAlloc<System> = ZeroAlloc(System);

/// An X25519 scalar or point, in RFC 7748's encoding.
type Key = [u8; KEY_BYTES];
const KEY_BYTES: usize = 32;
