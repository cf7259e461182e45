//! The words above the footer that say how something went. They stay until the next key.

use crate::text::Text;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Notice {
    Info(String),
    Problem(String),
}

impl Notice {
    pub fn info(text: impl ToString) -> Self {
        Self::Info(text.to_string())
    }

    pub fn problem(why: impl ToString) -> Self {
        Self::Problem(why.to_string())
    }

    pub fn of(result: Result<Text, impl ToString>) -> Self {
        match result {
            Ok(text) => Self::info(text),
            Err(why) => Self::problem(why),
        }
    }
}
