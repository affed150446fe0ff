//! Makes and fills the datasets of an HDF5 file.

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, Extent, File, FileBuilder, Group, H5Type};
use ndarray::{ArrayView1, ArrayView2, s};
use std::collections::HashMap;

/// Opens without a lock, for a file that nobody else knows. A lock would pass to any program that another thread starts
/// meanwhile, and keep the file from being opened again.
pub fn unlocked() -> FileBuilder {
    #[cfg(hdf5_optional_locks)]
    return File::with_options().with_fapl(|access| access.file_locking(false)).clone();
    #[cfg(not(hdf5_optional_locks))]
    File::with_options()
}

pub fn unicode(text: &str) -> VarLenUnicode {
    text.replace('\0', " ").parse().expect("only a null character is refused")
}

pub fn text(group: &Group, name: &str, content: &str) -> hdf5::Result<()> {
    group.new_dataset::<VarLenUnicode>().create(name)?.write_scalar(&unicode(content))
}

pub fn list<T: H5Type>(group: &Group, name: &str, values: impl IntoIterator<Item = T>) -> hdf5::Result<()> {
    let values: Vec<T> = values.into_iter().collect();
    group.new_dataset::<T>().shape([values.len()]).create(name)?.write_raw(&values)
}

/// Makes a dataset whose space is set aside now, so that parallel writers change no metadata.
pub fn reserve<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
    group.new_dataset::<T>().shape(shape).alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name)
}

/// Makes a dataset that starts empty, and grows along its first direction in `chunk`s. As for `reserve`, growing sets
/// the space aside.
pub fn growing(group: &Group, name: &str, rest: &[usize], chunk: &[usize]) -> hdf5::Result<Dataset> {
    let builder = group.new_dataset::<f64>().shape(growing_extents(rest)).chunk(chunk.to_vec());
    builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name)
}

/// Makes a growing dataset whose chunks have checksums. Only one rank may write it.
pub fn growing_with_checksums(group: &Group, name: &str, rest: &[usize], chunk: &[usize]) -> hdf5::Result<Dataset> {
    group.new_dataset::<f64>().shape(growing_extents(rest)).chunk(chunk.to_vec()).fletcher32().create(name)
}

fn growing_extents(rest: &[usize]) -> Vec<Extent> {
    [Extent::resizable(0)].into_iter().chain(rest.iter().map(|&count| count.into())).collect()
}

/// The chunk that divides so many rows evenly, and is not too large to buffer.
pub fn chunk_of(rows: usize) -> usize {
    rows.div_ceil(rows.div_ceil(1 << 15))
}

pub fn grow(dataset: &Dataset, length: usize) -> hdf5::Result<()> {
    let mut shape = dataset.shape();
    shape[0] = length;
    dataset.resize(shape)
}

/// These are the open datasets of a file, by name. Parallel HDF5 requires that all ranks open a dataset together if any
/// will write to it, even those with no patch.
pub struct Datasets(HashMap<String, Dataset>);

impl Datasets {
    pub fn open(file: &File, names: Vec<String>) -> hdf5::Result<Self> {
        names.into_iter().map(|name| Ok((name.clone(), file.dataset(&name)?))).collect::<hdf5::Result<_>>().map(Self)
    }

    /// Writes whole rows from `start` on.
    pub fn put<T: H5Type>(&self, name: &str, start: usize, values: &[T]) -> hdf5::Result<()> {
        let dataset = &self.0[name];
        match dataset.shape()[..] {
            [_, width] => {
                let rows = values.len() / width;
                dataset.write_slice(ArrayView2::from_shape((rows, width), values)?, s![start..start + rows, ..])
            }
            _ => dataset.write_slice(ArrayView1::from(values), s![start..start + values.len()]),
        }
    }

    /// Writes whole rows into one layer of a dataset with three directions.
    pub fn put_in_layer(&self, name: &str, layer: usize, start: usize, values: &[f64]) -> hdf5::Result<()> {
        let width = self.0[name].shape()[2];
        let rows = values.len() / width;
        self.0[name].write_slice(ArrayView2::from_shape((rows, width), values)?, s![layer, start..start + rows, ..])
    }
}
