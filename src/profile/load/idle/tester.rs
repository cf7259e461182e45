//! The idle keys of the `[tester]` and `[test]` tables, and those that suit only the first slot.

use super::{Findings, Idle};
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::load::commands::RESET;
use crate::profile::load::keys;
use crate::profile::point::{Access, PointId, Slots};
use crate::profile::roles::{Constant, OwnVerdict};
use crate::profile::tester::{Layout, Parameter, Phase, Test, Tester};
use crate::profile::{Profile, encode};
use crate::quantity::Measurement;

pub fn look(profile: &Profile, top: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    let Some(tester) = &profile.tester else { return Ok(()) };
    let table = top.need("tester")?.table()?;
    let mut look = Look { profile, tester, findings };
    look.at_layout(table)?;
    look.at_status(table)?;
    look.at_reset(top)?;
    look.at_ending(table);
    look.at_marks(table)?;
    look.at_settings(table)?;
    for (test, table) in tester.tests.iter().zip(top.each_entry("test", Node::table)?) {
        look.at_test(test, table)?;
    }
    Ok(())
}

struct Look<'a> {
    profile: &'a Profile,
    tester: &'a Tester,
    findings: &'a mut Findings,
}

impl Look<'_> {
    fn at_layout(&mut self, table: Fields) -> Result<(), Diagnostic> {
        if let Layout::Program { empty, .. } = &self.tester.layout {
            self.at_written(empty, &table.section("empty")?);
        } else {
            self.findings.add_keys(table, &["empty", "current_step", "discharge_once"], Idle::Without("steps"));
        }
        let tests = &self.tester.tests;
        if tests.iter().all(|test| test.length.times.is_empty()) {
            self.findings.add_keys(table, &["endless"], Idle::Without("duration = \"time\""));
        }
        if !tests.iter().any(|test| measures(test, Measurement::Voltage)) {
            self.findings.add_keys(table, &["min_output"], Idle::Without("measure.voltage"));
        }
        for key in ["overall", "on_fail"] {
            let is_numbered = table.maybe(key, Node::name)?.is_some_and(|name| name.contains("{n}"));
            let is_used_once = key != "overall" || self.tester.overall.is_some();
            if is_numbered && is_used_once && self.tester.slots() > 1 {
                self.findings.add_keys(table, &[key], Idle::FirstSlotOnly);
            }
        }
        Ok(())
    }

    fn at_status(&mut self, table: Fields) -> Result<(), Diagnostic> {
        if self.tester.signs.status_moves {
            let keys = ["running", "finished", "ready", "unknown_is_off"];
            self.findings.add_keys(table, &keys, Idle::Beside("status_moves"));
            return Ok(());
        }
        let mut names = Vec::new();
        for key in ["running", "finished", "ready"] {
            names.extend(table.each(key, Node::text)?);
        }
        self.at_values(&self.tester.status, &names, table.need("status")?);
        for (value, phase) in &self.tester.phases {
            let winner = self.tester.phase_of(value);
            if winner == Phase::Finished && *phase == Phase::Ready {
                self.findings.add_keys(table, &["ready"], Idle::ReadyAndFinished);
            } else if winner != *phase {
                self.findings.add_keys(table, &[key_of(*phase)], Idle::AlsoListedIn(key_of(winner)));
            }
        }
        Ok(())
    }

    fn at_reset(&mut self, top: Fields) -> Result<(), Diagnostic> {
        let tester = self.tester;
        let can_be_ready =
            tester.status_for(Phase::Ready).is_some() || tester.signs.status_moves || tester.unknown_is_off;
        if tester.reset.is_some() && !can_be_ready {
            self.findings.add_keys(top.need("command")?.table()?, &[RESET], Idle::ResetWithoutReady);
        }
        Ok(())
    }

    /// The keys for judging a test's end, where that is found in another way.
    fn at_ending(&mut self, table: Fields) {
        if self.tester.until_stopped {
            let keys = ["ready_after_pass", "min_duration", "time_tolerance", "early_if_unchanged"];
            self.findings.add_keys(table, &keys, Idle::Beside("until_stopped"));
        }
        if self.tester.shows_steps() {
            let keys = ["current_step", "early_if_unchanged"];
            self.findings.add_keys(table, &keys, Idle::Beside("verdict_means.NAME = \"testing\""));
        }
    }

    fn at_marks(&mut self, table: Fields) -> Result<(), Diagnostic> {
        if let Some(verdict) = &self.tester.verdict
            && let Some(node) = table.get("verdict")
        {
            let mut names = vec![OwnVerdict::PASS, OwnVerdict::FAIL];
            names.retain(|name| encode::lone_setting(self.profile, verdict.at(1), name).is_ok());
            self.at_values(verdict, &names, node);
        }
        for (constant, node) in self.tester.expect.iter().zip(table.section("expect")?) {
            self.at_constant(constant, node);
        }
        let written = self.tester.written_points();
        for (repeat, node) in self.tester.repeats.iter().zip(table.section("repeats")?) {
            if let Some(&id) = repeat.setting.0.iter().find(|id| !written.contains(id)) {
                self.findings.add(node, Idle::NeverSet(self.name(id)));
            }
        }
        Ok(())
    }

    fn at_settings(&mut self, table: Fields) -> Result<(), Diagnostic> {
        let nodes = table.section("set")?;
        self.at_written(&self.tester.set, &nodes);
        let mut of_plans = self.tester.options.clone();
        for parameter in self.tester.tests.iter().flat_map(|test| &test.parameters) {
            of_plans.extend(&parameter.point.0);
        }
        for (constant, node) in self.tester.set.iter().zip(nodes) {
            if of_plans.contains(&constant.point(1)) {
                self.findings.add(node, Idle::SetTwice);
            }
        }
        Ok(())
    }

    fn at_test(&mut self, test: &Test, table: Fields) -> Result<(), Diagnostic> {
        self.at_written(&test.select, &table.section("select")?);
        if let Some(link) = &test.link {
            self.at_constant(&link.off, table.need("link")?);
        }
        for (constant, node) in test.expect.iter().zip(table.section("expect")?) {
            self.at_constant(constant, node);
        }
        for table in table.each_entry("parameter", Node::table)? {
            if table.get("default").is_some() && table.flag("optional")? {
                self.findings.add_keys(table, &["optional"], Idle::Beside("default"));
            }
            match test.parameter(&table.node.key) {
                Some(parameter) => self.at_parameter(test, parameter, table)?,
                None => self.findings.add_keys(table, &["enabled_by", "zero_is_none"], Idle::Without("point")),
            }
        }
        for ((measurement, points), node) in test.measures.iter().zip(table.section("measure")?) {
            for &id in &points.0 {
                if !self.profile.point(id).scales().any(|scale| scale.unit == measurement.unit()) {
                    self.findings.add(node, Idle::UnsuitedSlot(self.name(id)));
                }
            }
        }
        Ok(())
    }

    fn at_parameter(&mut self, test: &Test, parameter: &Parameter, table: Fields) -> Result<(), Diagnostic> {
        self.findings.add_keys(table, &["unit"], Idle::Beside("point"));
        match parameter.limit {
            None if parameter.zero_is_none && !parameter.is_zeroed => {
                self.findings.add_keys(table, &["zero_is_none"], Idle::NotALimit)
            }
            Some(key) if !measures(test, key.measurement) && !self.gives_verdicts() => {
                self.findings.add(table.node, Idle::NeverJudged);
            }
            _ => {}
        }
        if let Some(enabler) = &parameter.enabled_by {
            self.at_constant(&enabler.on, table.need("enabled_by")?);
        }
        let access = self.profile.point(parameter.point.at(1)).access;
        let is_used_in_each_slot = !matches!(self.tester.layout, Layout::Groups { .. });
        if access == Access::Write
            && is_used_in_each_slot
            && let Some(&id) = parameter.point.0.iter().find(|&&id| self.profile.point(id).access != access)
        {
            self.findings.add(table.need("point")?, Idle::UnsuitedSlot(self.name(id)));
        }
        Ok(())
    }

    fn at_written(&mut self, constants: &[Constant], nodes: &[&Node]) {
        for (constant, node) in constants.iter().zip(nodes) {
            self.at_constant(constant, node);
            if !self.tester.on_panel && !keys::is_writable(self.profile.point(constant.point(1)).span.table) {
                self.findings.add(node, Idle::InAReadOnlyTable);
            }
        }
    }

    fn at_constant(&mut self, constant: &Constant, node: &Node) {
        self.at_values(&constant.points, &[&constant.text], node);
    }

    /// Finds the first slot whose point cannot hold every one of these values.
    fn at_values(&mut self, points: &Slots, values: &[&str], node: &Node) {
        for &id in &points.0 {
            if values.iter().any(|value| encode::lone_setting(self.profile, id, value).is_err()) {
                self.findings.add(node, Idle::UnsuitedSlot(self.name(id)));
                return;
            }
        }
    }

    fn gives_verdicts(&self) -> bool {
        self.tester.verdict.is_some() || self.tester.overall.is_some()
    }

    fn name(&self, id: PointId) -> String {
        self.profile.point(id).name.clone()
    }
}

fn measures(test: &Test, measurement: Measurement) -> bool {
    test.measures.iter().any(|(measured, _)| *measured == measurement)
}

fn key_of(phase: Phase) -> &'static str {
    match phase {
        Phase::Running => "running",
        Phase::Finished => "finished",
        Phase::Ready | Phase::Unknown => "ready",
    }
}
