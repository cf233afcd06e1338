//! Files of market data, and calendars.

mod adjusted;
mod calendars;
mod formats;
mod import_warnings;
mod imports;
mod reader;
mod reading_flags;
mod shapes;
mod unread_columns;
mod vendor_files;
mod workbooks;
