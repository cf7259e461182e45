//! `schema`, and the schema that `new` puts beside its file. `tests/interop` puts both to a real validator.

use crate::common::Home;

const SCHEMA: &str = "ohmdeck-plan.schema.json";
const DIRECTIVE: &str = "#:schema ./ohmdeck-plan.schema.json\n";

#[test]
fn a_new_file_names_the_schema_beside_it_whatever_it_is_called() {
    let home = Home::new();
    let name = "plans/%2e \"a\"\nname = 1 #测试.toml";
    crate::common::Process::piped(home.command("new plan --output").arg(name)).wait().exits(0);
    assert_eq!(home.read(name), format!("{DIRECTIVE}{}", home.run("new plan").exits(0).out));
    assert_eq!(home.read(format!("plans/{SCHEMA}")), home.run("schema plan").exits(0).out);
}

#[test]
fn what_is_printed_names_no_schema_and_leaves_no_file() {
    let home = Home::new();
    assert!(!home.run("new plan").exits(0).out.contains("#:schema"));
    assert!(!home.path().join(SCHEMA).exists());
}

#[test]
fn our_own_schema_is_renewed_in_the_current_language() {
    let home = Home::new();
    home.run("new plan --output one.toml").exits(0);
    assert!(home.read(SCHEMA).contains("The test voltage"));
    home.run("new plan --output two.toml --lang zh").exits(0);
    assert!(home.read(SCHEMA).contains("测试电压"));
    assert!(home.read("two.toml").starts_with(DIRECTIVE));
}

#[test]
fn a_file_that_is_not_our_schema_is_left_alone() {
    let home = Home::new();
    let mine = r#"{ "$schema": "http://json-schema.org/draft-04/schema#", "title": "mine" }"#;
    home.write(SCHEMA, mine);
    home.run("new plan --output plan.toml").exits(0).says("is not ohmdeck's schema");
    assert_eq!(home.read(SCHEMA), mine);
    assert!(!home.read("plan.toml").contains("#:schema"));
    home.run("check plan.toml").exits(0);
}

#[test]
fn no_schema_is_written_for_a_file_that_is_not() {
    let home = Home::new();
    home.write("plan.toml", "mine");
    home.run("new plan --output plan.toml").exits(2);
    assert!(!home.path().join(SCHEMA).exists());
}
