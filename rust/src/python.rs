//! The module `augshuffle.crypto._rust`. It borrows only immutable `bytes`, so it can release the
//! GIL while it works.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::Key;

const DID_NOT_OPEN: i64 = -1;

#[pymodule]
mod _rust {
    use pyo3::prelude::*;
    use pyo3::types::PyBytes;

    use super::{DID_NOT_OPEN, as_key, as_rows, require_supported_cpu, unusable};
    use crate::{blocks, recipient};

    #[pyfunction]
    fn cpu_is_supported() -> bool {
        graviola::util::is_cpu_supported()
    }

    /// A public key with its table, which costs as much to build as dozens of seals.
    #[pyclass(frozen)]
    struct Recipient(recipient::Recipient);

    #[pymethods]
    impl Recipient {
        #[new]
        fn new(py: Python<'_>, public_key: &[u8]) -> PyResult<Self> {
            require_supported_cpu()?;
            let key = *as_key(public_key)?;
            Ok(Self(py.detach(|| recipient::Recipient::new(key))))
        }

        /// Seals each 4-byte plaintext.
        fn seal(&self, py: Python<'_>, info: &[u8], plaintexts: &[u8]) -> PyResult<Py<PyBytes>> {
            let plaintexts = as_rows(plaintexts)?;
            let sealed = py.detach(|| blocks::seal(&self.0, info, plaintexts));
            Ok(PyBytes::new(py, sealed.map_err(unusable)?.as_flattened()).unbind())
        }
    }

    /// Gives each plaintext as a signed 8-byte big-endian integer, or -1 where there is none.
    #[pyfunction]
    fn open(py: Python<'_>, key: &[u8], info: &[u8], ciphertexts: &[u8]) -> PyResult<Py<PyBytes>> {
        require_supported_cpu()?;
        let (key, ciphertexts) = (as_key(key)?, as_rows(ciphertexts)?);
        let integers: Vec<_> = py.detach(|| {
            blocks::open(key, info, ciphertexts)
                .into_iter()
                .map(|opened| opened.map_or(DID_NOT_OPEN, |text| u32::from_be_bytes(text).into()))
                .map(i64::to_be_bytes)
                .collect()
        });
        Ok(PyBytes::new(py, integers.as_flattened()).unbind())
    }
}

/// graviola would panic on a CPU that it does not support.
fn require_supported_cpu() -> PyResult<()> {
    if graviola::util::is_cpu_supported() {
        Ok(())
    } else {
        Err(PyRuntimeError::new_err(
            "this CPU lacks instructions that the Rust engine needs",
        ))
    }
}

fn as_key(bytes: &[u8]) -> PyResult<&Key> {
    bytes
        .try_into()
        .map_err(|_| PyValueError::new_err("the key has the wrong length"))
}

fn as_rows<const WIDTH: usize>(bytes: &[u8]) -> PyResult<&[[u8; WIDTH]]> {
    match bytes.as_chunks() {
        (rows, []) => Ok(rows),
        _ => Err(PyValueError::new_err("the batch has the wrong length")),
    }
}

fn unusable(error: graviola::Error) -> PyErr {
    PyValueError::new_err(format!(
        "the key is unusable, or a primitive failed: {error}"
    ))
}
