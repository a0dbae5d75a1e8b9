//! Gives DataFusion nameless spill files. Its own have names, and outlive a process that is killed.

use std::io::{self, BufWriter, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Poll;

use bytes::Bytes;
use datafusion_common::Result;
use datafusion_execution::{SpillFile, SpillWriter, TempFileFactory};
use futures::Stream;
use starfold_storage::ScratchFile;

use crate::Error;

const CHUNK_BYTES: u64 = 128 << 10;

pub(super) struct ScratchFiles;

impl TempFileFactory for ScratchFiles {
    fn create_temp_file(&self, _: &str) -> Result<Arc<dyn SpillFile>> {
        Ok(Arc::new(File::default()))
    }
}

#[derive(Clone, Default)]
struct File {
    content: Arc<ScratchFile>,
    length: Arc<AtomicU64>,
}

impl SpillFile for File {
    fn size(&self) -> Option<u64> {
        Some(self.length.load(Ordering::Acquire))
    }

    /// An exchange reads a file while it is still being written, so the length is asked anew each time.
    fn read_stream(&self) -> Result<Pin<Box<dyn Stream<Item = Result<Bytes>> + Send>>> {
        let (file, mut at) = (self.clone(), 0);
        Ok(Box::pin(futures::stream::poll_fn(move |_| {
            let range = at..file.length.load(Ordering::Acquire).min(at + CHUNK_BYTES);
            at = range.end;
            let read = || {
                file.content
                    .read(range.clone())
                    .map(Bytes::from)
                    .map_err(|error| Error::from(error).into_datafusion())
            };
            Poll::Ready((!range.is_empty()).then(read))
        })))
    }

    fn open_writer(&self) -> Result<Box<dyn SpillWriter>> {
        Ok(Box::new(Writer(BufWriter::new(self.clone()))))
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length.store(self.content.append(bytes).map_err(io::Error::other)?.end, Ordering::Release);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Writer(BufWriter<File>);

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl SpillWriter for Writer {
    fn finish(&mut self) -> Result<()> {
        Ok(self.flush()?)
    }
}
