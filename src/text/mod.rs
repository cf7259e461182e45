//! Words for people: the language in use, text in both languages, and making outside text safe to show.

use std::cell::Cell;
use std::fmt::{self, Display};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

pub use catalogue::render;
#[cfg(unix)]
pub use escapes::escape_len;
pub use escapes::without_escapes;
pub use terminal::{fit, hex, pad, printable, width};

/// A catalogue entry in the current language: `tr!("line.busy", port = path)`.
macro_rules! tr {
    ($key:expr $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::text::render($key, &[$((stringify!($name), &$value as &dyn std::fmt::Display)),*])
    };
}

/// A catalogue entry in both languages, for words that are stored or that cross threads.
macro_rules! text {
    ($($entry:tt)*) => { $crate::text::Text::each(|| tr!($($entry)*)) };
}

/// Lets `?` and `Text::from` put typed errors into both languages. Each must display in the current one.
macro_rules! into_text {
    ($($error:ty),+) => {$(
        impl From<$error> for $crate::text::Text {
            fn from(error: $error) -> Self {
                Self::of(&error)
            }
        }
    )+};
}

mod catalogue;
mod escapes;
mod terminal;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Lang {
    En,
    Zh,
}

/// The language of the process.
static CHOSEN: OnceLock<Lang> = OnceLock::new();

thread_local! {
    /// The language of this thread, within [`Lang::scope`].
    static OVERRIDE: Cell<Option<Lang>> = const { Cell::new(None) };
}

impl Lang {
    pub fn current() -> Self {
        OVERRIDE.get().or(CHOSEN.get().copied()).unwrap_or(Self::En)
    }

    pub fn of_system() -> Self {
        // `LC_ALL` and `LC_MESSAGES` outrank `LANG`, and `sys_locale` looks at them in that order.
        match sys_locale::get_locale() {
            Some(tag) if tag.to_ascii_lowercase().starts_with("zh") => Self::Zh,
            _ => Self::En,
        }
    }

    /// Sets the language of the process. The first call wins.
    pub fn choose(self) {
        CHOSEN.get_or_init(|| self);
    }

    /// Runs `work` with this language current on this thread.
    pub fn scope<T>(self, work: impl FnOnce() -> T) -> T {
        let before = OVERRIDE.replace(Some(self));
        let result = work();
        OVERRIDE.set(before);
        result
    }
}

/// The same words in both languages. It displays in the current one.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Text {
    pub en: String,
    pub zh: String,
}

impl Text {
    /// Calls `words` once in each language.
    pub fn each(words: impl Fn() -> String) -> Self {
        Self { en: Lang::En.scope(&words), zh: Lang::Zh.scope(&words) }
    }

    /// What a value displays as in each language.
    pub fn of(value: &dyn Display) -> Self {
        Self::each(|| value.to_string())
    }

    pub fn as_str(&self) -> &str {
        match Lang::current() {
            Lang::En => &self.en,
            Lang::Zh => &self.zh,
        }
    }
}

impl Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl std::error::Error for Text {}

/// `a, b, c`
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
