//! Users' files become facts, or every fault with its line. Of the log it knows only the names of the instruments.
//!
//! A file is unpacked into tables, and each is decoded into records. Its header gives a layout, and each row then
//! gives facts, under the conventions that the whole file settles.

mod adjusted;
mod conventions;
mod cross_checks;
mod damage;
mod decode;
mod facts;
mod faults;
mod figures;
mod file_hasher;
mod header;
mod holdings;
mod input;
mod json;
mod layout;
mod lines;
mod non_data_rows;
mod options;
mod parquet;
mod plain_prices;
mod prices;
mod records;
mod report;
mod row;
mod selection;
mod synonyms;
mod table;
mod takeover;
mod titles;
mod unpack;
mod values;
mod workbook;

pub use facts::{FromRow, read_facts};
pub use faults::{Fault, Faults, Place};
pub use figures::{FigureFile, read_figures};
pub use input::{Input, Progress};
pub use options::{DateOrder, DecimalMark, Directory, Files, Options, Unresolved};
pub use prices::{PriceRow, read_prices};
pub use report::Report;
