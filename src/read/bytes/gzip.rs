//! Unzips a file of one or more gzip members, which may be padded with zeros as tapes and some
//! archivers leave it.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

pub const MAGIC: &[u8] = &[0x1f, 0x8b];

pub struct Members<R> {
    /// The member being read, or nothing once the last has ended.
    current: Option<GzDecoder<R>>,
}

impl<R: BufRead> Members<R> {
    pub fn new(file: R) -> Self {
        Self {
            current: Some(GzDecoder::new(file)),
        }
    }
}

/// Moves past any zeros, and says whether something follows them.
fn skip_padding(file: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = file.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        file.consume(zeros);
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            // A member's checksum is checked before it reports its end.
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }

            let has_next = skip_padding(member.get_mut())?;
            let ended = self.current.take().filter(|_| has_next);
            self.current = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
