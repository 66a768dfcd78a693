//! Looks into a zipped workbook before its decoder does, for damage and for size.

use std::io::{self, BufReader, Read};

use super::grid::{MOST_UNPACKED_BYTES, too_large};
use crate::error::Result;
use crate::read::bytes::guard::damaged;
use crate::read::bytes::shared_file::SharedFile;

pub struct Archive(zip::ZipArchive<BufReader<SharedFile>>);

impl Archive {
    pub fn open(file: SharedFile) -> Result<Self> {
        let archive = zip::ZipArchive::new(BufReader::new(file));
        archive.map(Self).map_err(damaged)
    }

    /// The full name of the shallowest part whose name ends so. Deeper ones are embedded documents.
    pub fn find(&self, ending: &str) -> Option<String> {
        let names = self.0.file_names().flatten();
        let found = names.filter(|name| name.to_lowercase().ends_with(ending));
        found.min_by_key(|name| name.len()).map(Into::into)
    }

    pub fn part(&mut self, name: &str) -> Result<impl Read> {
        self.0.by_name(name).map_err(damaged)
    }

    /// Checks the size and the checksum of every part. The workbook's decoder never reads as far as
    /// the checksum. Nor has it a limit on size, so a zip bomb would exhaust memory.
    pub fn check_parts(&mut self) -> Result<()> {
        let archive = &mut self.0;
        let mut total: u64 = 0;
        for index in 0..archive.len() {
            total = total.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
        }
        if total > MOST_UNPACKED_BYTES as u64 {
            return Err(too_large());
        }

        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(damaged)?;
            let stated = part.size();
            let found = io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(damaged)?;
            if found != stated {
                return Err(damaged("a part has another size than it states"));
            }
        }
        Ok(())
    }
}
