//! Files of market data, and calendars.

mod calendars;
mod import_warnings;
mod imports;
mod vendor_files;
