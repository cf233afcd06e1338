//! Rule books and their schedules.

mod rulebook_errors;
mod schedules;
mod several_files;
