//! Each screen, buffer and limit of the shipped rule books, from both sides of its boundary.

mod cure;
mod demographic;
mod indxx;
mod longevity_winners;
mod silver_economy;
mod universe;
