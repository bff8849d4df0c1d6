//! The sender's side of X25519: many ephemeral secrets, and one public key.

use curve25519_dalek::edwards::EdwardsBasepointTable;
use curve25519_dalek::traits::BasepointTable;
use curve25519_dalek::{EdwardsPoint, MontgomeryPoint};
use graviola::Error;
use graviola::key_agreement::x25519::{PublicKey, StaticPrivateKey};

use crate::Key;

/// A public key, with a table of its multiples that halves the cost of an exchange.
pub struct Recipient {
    pub key: Key,
    /// None for a key on the twist, which has no Edwards form. None also for a key of small
    /// order, so that it reaches the check for an all-zero result.
    table: Option<Box<EdwardsBasepointTable>>,
}

impl Recipient {
    pub fn new(key: Key) -> Self {
        // Either sign will do: a point and its negative have the same X25519 encoding.
        let point = MontgomeryPoint(key).to_edwards(0);
        let table = point
            .filter(|point| !point.is_small_order())
            .map(|point| Box::new(EdwardsBasepointTable::create(&point)));
        Self { key, table }
    }

    /// X25519 of each secret with this key. It fails if the key has small order.
    pub fn exchange(&self, secrets: &[Key]) -> Result<Vec<Key>, Error> {
        let Some(table) = &self.table else {
            return secrets
                .iter()
                .map(|secret| self.exchange_without_table(secret))
                .collect();
        };
        // The scalar is clamped and must not be reduced modulo the group's order. Only as a
        // multiple of eight does it cancel any small-order part of the key, as X25519 does.
        let points: Vec<_> = secrets
            .iter()
            .map(|secret| table.mul_base_clamped(*secret))
            .collect();
        let converted = EdwardsPoint::to_montgomery_batch(&points);
        Ok(converted.iter().map(MontgomeryPoint::to_bytes).collect())
    }

    pub fn exchange_without_table(&self, secret: &Key) -> Result<Key, Error> {
        let secret = StaticPrivateKey::from_array(secret);
        Ok(secret
            .diffie_hellman(&PublicKey::from_array(&self.key))?
            .as_bytes())
    }
}
