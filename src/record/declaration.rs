//! A person's word that the clock is right, and the newest record that still speaks against the clock.
//!
//! A declaration is a row of `texts`: `["clock declared right",SESSION,RUN]`, with the rows of its session and of the
//! last run before it. That table's index finds it at once, and every release can go on sharing the database.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension};

use super::columns::Columns;

const OPENING: &str = r#"'["clock declared right",'"#;

/// SQL for whether a declaration was made in the session whose row the expression `session` gives.
pub fn was_made_in(session: &str) -> String {
    format!("EXISTS (SELECT 1 FROM texts WHERE {})", begins_with(&format!("{OPENING} || {session} || ','")))
}

/// A digit follows each beginning, and the colon sorts just after the digits.
fn begins_with(beginning: &str) -> String {
    format!("body > {beginning} AND body < {beginning} || ':'")
}

/// A session declares at most once.
pub fn add(db: &Connection, session: i64) -> rusqlite::Result<()> {
    let body = format!("{OPENING} || ?1 || ',' || (SELECT coalesce(max(id), 0) FROM runs) || ']'");
    db.execute(&format!("INSERT INTO texts (body) SELECT {body} WHERE NOT {}", was_made_in("?1")), [session])?;
    Ok(())
}

/// The latest start of a session or a run since the last declaration. A simulated one may have had a hurried clock.
pub fn newest_record(db: &Connection) -> rusqlite::Result<Option<Timestamp>> {
    let sql = format!(
        "WITH declared AS (
             SELECT coalesce(max(body ->> 1), 0) AS session, coalesce(max(body ->> 2), 0) AS run
             FROM texts WHERE {})
         SELECT max(started) AS newest FROM sessions WHERE NOT simulated AND id >= (SELECT session FROM declared)
             HAVING newest NOTNULL
         UNION ALL
         SELECT max(started) AS newest FROM runs WHERE NOT simulated AND id > (SELECT run FROM declared)
             HAVING newest NOTNULL
         ORDER BY 1 DESC",
        begins_with(OPENING)
    );
    db.query_row(&sql, [], |row| Columns::of(row).time()).optional()
}
