//! The word order of the settings, which must be right before anything is energized.

use super::amend::Place;
use super::draft::Draft;
use super::runner::Runner;
use super::subject::Subject;
use crate::document::Diagnostic;
use crate::profile::{Decoder, PointId};
use crate::quantity::Value;

/// A setting reads back as it was written in any order. But one that the instrument holds already, and that makes sense
/// only with its words swapped, shows the order.
pub fn settle_orders(runner: &mut Runner, draft: &mut Draft, subject: &Subject) -> Result<(), Diagnostic> {
    let mut points: Vec<PointId> = subject.test.parameters.iter().map(|it| it.point.at(subject.slot)).collect();
    points.retain(|&id| subject.profile.point(id).has_several_words());
    let image = runner.read(&points);
    let decoder = Decoder::new(subject.profile, &image);
    for id in points {
        let point = subject.profile.point(id);
        let Some(&swapped) = point.other_orders().first() else { continue };
        let Some(stated) = decoder.value(id) else { continue };
        let Some(value) = decoder.value_as(id, Some(swapped)) else { continue };
        if !makes_sense(decoder, id, &stated) && makes_sense(decoder, id, &value) {
            let order: &str = swapped.into();
            let words = text!("commission.reordered", name = point.name, stated = stated, value = value, order = order);
            Place::of(subject.profile, id, &image).reorder(draft, &subject.test.name, swapped, words)?;
        }
    }
    Ok(())
}

fn makes_sense(decoder: Decoder, id: PointId, value: &Value) -> bool {
    value.number().is_some_and(|number| number.to_f64() > 0.0) && decoder.objection(id, value).is_none()
}
