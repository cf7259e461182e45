//! Reading a long list a page at a time, so that a slow reader holds neither much memory nor a transaction.

use crate::record::RecordError;

/// An item, with the number by which its list is ordered. Keys are above 0.
pub struct Keyed<T> {
    pub key: i64,
    pub item: T,
}

/// Joins pages into one sequence, which ends at an empty page or after an error.
/// `page_after` gives the items that follow a key.
pub fn paged<T>(
    page_after: impl FnMut(i64) -> Result<Vec<Keyed<T>>, RecordError>,
) -> impl Iterator<Item = Result<T, RecordError>> {
    Pages { page_after, page: Vec::new().into_iter(), last_key: Some(0) }
}

struct Pages<T, F> {
    page_after: F,
    page: std::vec::IntoIter<Keyed<T>>,
    /// `None` once there is no further page to ask for.
    last_key: Option<i64>,
}

impl<T, F: FnMut(i64) -> Result<Vec<Keyed<T>>, RecordError>> Iterator for Pages<T, F> {
    type Item = Result<T, RecordError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.page.as_slice().is_empty() {
            let last_key = self.last_key.take()?;
            match (self.page_after)(last_key) {
                Ok(page) => self.page = page.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        let Keyed { key, item } = self.page.next()?;
        self.last_key = Some(key);
        Some(Ok(item))
    }
}
