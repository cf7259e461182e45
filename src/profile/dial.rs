//! The quantities that a point can hold, for a program that must choose a setting by itself.

use super::Profile;
use super::decode::Decoder;
use super::image::Image;
use super::number::{Case, Kind, Misfit};
use super::point::{Point, PointId};
use crate::quantity::{Quantity, Unit};

/// Every amount is in the base unit.
pub struct Dial<'a> {
    point: &'a Point,
    case: &'a Case,
    unit: Unit,
}

impl<'a> Dial<'a> {
    /// `image` holds any point that picks its case. Without that, the finest case in this unit is taken. `None` if the
    /// point holds nothing in this unit.
    pub fn of(profile: &'a Profile, id: PointId, unit: Unit, image: &'a Image) -> Option<Self> {
        let point = profile.point(id);
        if !point.spec.choices.is_empty() {
            let dial = Self { point, case: point.spec.cases.first()?, unit };
            return if dial.listed().is_empty() { None } else { Some(dial) };
        }
        let in_unit = point.spec.cases.iter().filter(|case| case.scale.unit == unit);
        let finest = in_unit.min_by(|one, other| size_of_step(one).total_cmp(&size_of_step(other)));
        let picked = if point.selector.is_some() { Decoder::new(profile, image).case(point, None) } else { None };
        let case = picked.or(finest)?;
        if case.scale.unit == unit { Some(Self { point, case, unit }) } else { None }
    }

    /// What one count is worth. It is 0 for a float.
    pub fn resolution(&self) -> f64 {
        if matches!(self.point.spec.kind, Kind::Float(_)) { 0.0 } else { size_of_step(self.case) }
    }

    /// Whether it counts in the base unit or more, as a supply's current does and a leakage current does not.
    pub fn counts_whole_units(&self) -> bool {
        Quantity::new(1.into(), self.case.scale).is_some_and(|one| one.to_f64() >= 1.0)
    }

    /// The most that the profile says that it takes.
    pub fn stated_max(&self) -> Option<Quantity> {
        self.listed().last().copied().or(self.case.max)
    }

    /// The least that it takes, of all that is not below `amount`.
    pub fn at_least(&self, amount: f64) -> Option<Quantity> {
        let amount = amount.max(self.case.min.map_or(0.0, Quantity::to_f64));
        let wanted = Quantity::approximate(amount, self.unit)?;
        self.near(wanted).into_iter().find(|held| *held >= wanted)
    }

    /// The most that it takes, of all that is not above `amount`.
    pub fn at_most(&self, amount: f64) -> Option<Quantity> {
        let amount = amount.min(self.case.max.map_or(f64::MAX, Quantity::to_f64));
        let wanted = Quantity::approximate(amount, self.unit)?;
        self.near(wanted).into_iter().rfind(|held| *held <= wanted)
    }

    /// What it takes that is nearest on either side, in rising order.
    fn near(&self, wanted: Quantity) -> Vec<Quantity> {
        let spec = &self.point.spec;
        let mut near = if spec.choices.is_empty() {
            match self.case.encode(spec.kind, spec.bits, wanted) {
                Ok(code) => Vec::from_iter(self.case.decode(spec.kind, spec.bits, code).number()),
                Err(Misfit::Between(low, high)) => [low.number(), high.number()].into_iter().flatten().collect(),
                Err(Misfit::Beyond(last)) => Vec::from_iter(last.number()),
            }
        } else {
            self.listed()
        };
        near.retain(|held| self.case.min.is_none_or(|min| *held >= min));
        near.retain(|held| self.case.max.is_none_or(|max| *held <= max));
        near
    }

    fn listed(&self) -> Vec<Quantity> {
        let numbers = self.point.spec.choices.iter().filter_map(|choice| choice.value.number());
        let mut listed: Vec<Quantity> = numbers.filter(|number| number.unit() == self.unit).collect();
        listed.sort_by_key(|number| number.base());
        listed
    }
}

fn size_of_step(case: &Case) -> f64 {
    Quantity::new(case.step.abs(), case.scale).map_or(0.0, Quantity::to_f64)
}
