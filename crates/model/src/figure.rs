//! A number in someone else's file, which is compared with the log and never recorded.

use crate::rulebook::Variant;
use crate::{Date, Decimal, Id};

words! {
    /// What a figure is.
    FigureType is "a type of figure" {
        Level = "level",
        Divisor = "divisor",
        /// That the index has a composition on the date. It has no number.
        Day = "day",
        /// That a stock is in the index. It has no number.
        Member = "member",
        Shares = "shares",
        Weight = "weight",
        /// In the major currency.
        Price = "price",
        Fx = "fx",
        /// In the quote unit.
        Close = "close",
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    pub date: Date,
    /// `None` where the file names none.
    pub variant: Option<Variant>,
    /// The stock, if it is about one. A name that the log does not know stays as it was written.
    pub id: Option<Id>,
    pub r#type: FigureType,
    /// With as many decimals as it was written with.
    pub value: Option<Decimal>,
}
